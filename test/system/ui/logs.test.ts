import { mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { expect, onTestFinished, test } from "vitest";
import { GAP } from "../../../operator/runs/log-position.ts";
import { useTarget } from "../../support/target.ts";
import { soon, useWebUi } from "../support/web-ui.ts";

const target = useTarget();
const open = useWebUi(target);

test("a log view that was hidden keeps its lines, repeats none, and marks what it missed", async () => {
  const gates = mkdtempSync(join(tmpdir(), "baton-gates-"));
  onTestFinished(() => rmSync(gates, { recursive: true }));
  const source = `gate() { until [ -e ${gates}/$1 ]; do sleep 0.1; done; }
    echo a; gate second; echo b
    gate flood; yes "$(printf %01000d 0)" | head -n 11000; echo end`;
  const services = { talk: { script: { language: "sh", source } } };
  const root = await target.submit({ chain: [{ service: "talk" }], services });
  const page = await open(root);
  const hide = (value: boolean) =>
    page.evaluate((value) => {
      Object.defineProperty(document, "hidden", { value, configurable: true });
      document.dispatchEvent(new Event("visibilitychange"));
    }, value);
  const shown = () => page.locator(".log-text").allTextContents();
  await page.getByRole("link", { name: "Logs" }).click();
  await soon(shown).toEqual(["a"]);

  await hide(true);
  writeFileSync(join(gates, "second"), "");
  await hide(false);
  await soon(shown).toEqual(["a", "b"]);

  await hide(true);
  writeFileSync(join(gates, "flood"), "");
  await target.finished(root);
  await hide(false);
  await soon(shown).toContain("end");
  const download = page.waitForEvent("download");
  await page.getByRole("button", { name: "Download these lines" }).click();
  const text = Buffer.concat(await (await (await download).createReadStream()).toArray()).toString();
  expect(text.split("\n", 3).map((line) => line.replace(/^\S+ /, ""))).toEqual(["a", "b", GAP.text]);
});
