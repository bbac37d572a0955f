import { readFileSync } from "node:fs";
import { load } from "js-yaml";
import { expect, test } from "vitest";
import { SH_REPORTER } from "../../conformance/support/reporters.ts";
import { sh } from "../../conformance/support/services.ts";
import { ROOT } from "../../support/commands.ts";
import { useTarget } from "../../support/target.ts";
import { button, rows, soon, useWebUi } from "../support/web-ui.ts";

const target = useTarget();
const open = useWebUi(target);

const specOf = (name: string) => load(readFileSync(`${ROOT}test/cases/inputs/${name}.yaml`, "utf8")).spec;

test("a fan-out shows its whole size as it starts, counts its failures, and is retried by keyboard", async () => {
  const spec = specOf("fan-out-progress");
  const root = await target.submit(spec);
  await target.until(async () => (await target.tasks(root)).length > 1);
  await target.control(root, { suspend: true });
  const page = await open(root);
  const total = () => page.locator(".run-title .progress").textContent();
  await soon(total).toMatch(/^\d+\/202/);
  await soon(() => rows(page, "resize").first().textContent()).toContain("for each of 200 items");

  await target.control(root, { suspend: null });
  const headline = page.getByRole("region", { name: "Tolerated failures" });
  await soon(() => headline.textContent()).toContain("2 failures were tolerated");
  expect(await total()).toBe("202/2022 failed");
  await headline.getByRole("link", { name: "Show the first" }).press("Enter");
  await page.getByText("exit code 3: ").first().waitFor();

  await button(page, "Retry").press("Enter");
  await target.until(async () => (await target.fresh(root)).spec.retryCount === 1);
  expect((await target.finished(root)).status).toMatchObject({ toleratedFailures: 2, results: { done: 198 } });
  const again = (await target.tasks(root)).filter(({ status }) => status.attempts.length > 1);
  expect(again.map(({ spec }) => spec.lineage.index)).toEqual([77, 150]);
});

test("a Task's progress is a bar", async () => {
  const root = await target.submit({
    args: { wait: 600 },
    chain: [{ service: "load" }],
    services: { load: SH_REPORTER },
  });
  const page = await open(root);
  const bar = rows(page, "load").getByRole("progressbar");
  expect([await bar.getAttribute("aria-valuenow"), await bar.textContent()]).toEqual(["75", "3,000/4,000"]);
  await rows(page, "load").click();
  await target.finished(await target.control(root, { cancel: true }));
});

/** In the page: the least ratio of contrast, as WCAG defines it, between a span of the log and what is behind it. */
function leastContrast(spans: Element[]): number {
  const canvas = document.createElement("canvas").getContext("2d");
  const luminance = (...layers: string[]): number => {
    for (const layer of layers) {
      canvas.fillStyle = layer;
      canvas.fillRect(0, 0, 1, 1);
    }
    const linear = (value: number): number => (value <= 0.04045 ? value / 12.92 : ((value + 0.055) / 1.055) ** 2.4);
    const [red, green, blue] = [...canvas.getImageData(0, 0, 1, 1).data].map((byte) => linear(byte / 255));
    return 0.2126 * red + 0.7152 * green + 0.0722 * blue + 0.05;
  };
  const ground = getComputedStyle(document.querySelector(".log")).backgroundColor;
  const ratios = spans.map((span) => {
    const { color, backgroundColor } = getComputedStyle(span);
    const ratio = luminance(color) / luminance(ground, backgroundColor);
    return Math.max(ratio, 1 / ratio);
  });
  return Math.min(...ratios);
}

test("a log shows its colours, readably on both themes, while its text and the run's message stay text", async () => {
  const spec = specOf("colour-codes");
  const test = sh(spec.services.test.container.args[0].replace("sleep 2;", ""), { params: spec.services.test.params });
  const palette = sh(String.raw`for n in $(seq 0 255); do printf '\033[38;5;%sm#\033[48;5;%sm#\033[0m' $n $n; done
    printf '\n\033[1;7m<img src=x onerror=alert(1)>\033[0m \033]8;;javascript:alert(1)\007link\033]8;;\007\n'`);
  const chain = [{ service: "palette" }, { service: "test", args: { shard: 2, broken: true } }];
  const root = await target.run({ chain, services: { palette, test } });
  const page = await open(root);
  expect(await page.getByRole("region", { name: "Root cause" }).textContent()).toContain(
    "test failed exit code 1: FAIL test_cart: expected 3, got 4\nBefore that:\nPASS test_5",
  );
  await page.keyboard.press("3");
  await soon(() => page.locator(".log-text").allTextContents()).toEqual(
    expect.arrayContaining(["<img src=x onerror=alert(1)> link", "FAIL test_cart: expected 3, got 4"]),
  );
  expect(await page.locator(".log-text :not(span)").count()).toBe(0);
  const spans = page.locator(".log-text span");
  const colourOf = (text: string) =>
    spans
      .getByText(text)
      .first()
      .evaluate((span) => getComputedStyle(span).color);
  for (const colorScheme of ["light", "dark"] as const) {
    await page.emulateMedia({ colorScheme });
    expect(new Set(await Promise.all(["PASS", "FAIL", "test_cart"].map(colourOf))).size).toBe(3);
    expect(await spans.evaluateAll(leastContrast), colorScheme).toBeGreaterThan(4.5);
  }
});
