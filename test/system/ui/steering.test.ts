import { describe, expect, test } from "vitest";
import { useTarget } from "../../support/target.ts";
import { button, outline, panel, rows, runPhase, soon, useWebUi } from "../support/web-ui.ts";

const target = useTarget();
const open = useWebUi(target);

const sh = (source) => ({ language: "sh", source });
const selected = (page) => page.locator("[role=treeitem][aria-selected=true]").getAttribute("data-label");
const logLines = (within) => within.locator(".log-text").allTextContents();

describe("steering a run from the browser", () => {
  test("a running Task's log is live; suspend, resume, cancel and retry take effect", async () => {
    const services = { wait: { script: sh("echo waiting; exec sleep 600") } };
    const root = await target.submit({ chain: [{ service: "wait" }, { name: "later", service: "wait" }], services });
    const page = await open(root);
    await rows(page, "wait")
      .filter({ has: page.getByRole("img", { name: "Running" }) })
      .click();
    await rows(page, "later").getByRole("img", { name: "Upcoming" }).waitFor();
    await panel(page).getByRole("navigation").getByRole("link", { name: "Log" }).click();
    await soon(() => logLines(panel(page))).toEqual(["waiting"]);

    await button(page, "Suspend").click();
    await runPhase(page, "Suspended");
    await button(page, "Resume").click();
    await runPhase(page, "Running");
    await button(page, "Cancel").click();
    await button(page, "Keep running").click();
    expect((await target.fresh(root)).spec.cancel).toBeUndefined();
    await button(page, "Cancel").click();
    await button(page, "Cancel the run").click();
    await runPhase(page, "Cancelled");
    await button(page, "Retry").click();
    await rows(page, "wait").getByText("attempt 2").waitFor();
    await soon(() => panel(page).getByRole("combobox", { name: "Attempt" }).inputValue()).toBe("2");

    await target.kube.delete("Workflow", target.namespace, root.metadata.name);
    await page.getByRole("alert").getByText("has been deleted").waitFor();
  });

  test("an approval takes typed values, and can be rejected", async () => {
    const params = { count: { type: "integer" }, dry: { type: "boolean", default: true } };
    const root = await target.submit({ chain: [{ approval: { message: "How many?", params } }, { approval: {} }] });
    const page = await open(root);
    await page.getByRole("link", { name: "Review" }).click();
    await page.getByRole("textbox", { name: "count" }).fill("9007199254740993");
    await page.getByRole("combobox", { name: "dry" }).selectOption("false");
    await button(page, "Approve").click();
    await soon(() => panel(page).locator(".value pre").allTextContents()).toEqual(["9007199254740993", "false"]);
    await rows(page).getByRole("img", { name: "Attention" }).click();
    await page.getByRole("textbox", { name: "Comment" }).fill("not today");
    await button(page, "Reject").click();
    await page.getByRole("region", { name: "Root cause" }).getByText("not today").waitFor();
    await button(page, "Run again").click();
    await runPhase(page, "Awaiting approval");
    await page
      .getByRole("heading", { level: 1 })
      .filter({ hasNotText: new RegExp(`^${root.metadata.name}$`) })
      .waitFor();
  });

  test("a failed run opens on its root cause, through a fold; keys, filters, timeline and logs lead on", async () => {
    const root = await target.run({
      chain: [{ service: "say" }, { name: "never", service: "say", when: "false" }, { service: "outer" }],
      finally: [{ name: "tidy", service: "say" }],
      services: {
        say: { script: sh("echo said") },
        outer: { chain: [{ service: "inner" }], display: { collapse: { inner: "descendants" } } },
        inner: { chain: [{ service: "boom" }, { name: "unreached", service: "say" }] },
        boom: { script: sh("echo disk full; exit 7") },
      },
    });
    const page = await open(root);
    await soon(() => selected(page)).toBe("boom");
    const whole = ["say", "→never", "→outer", " inner", "  boom", "  →unreached", "→finally", " tidy"];
    expect(await outline(page)).toEqual(whole);
    await panel(page).getByRole("region", { name: "Attempts" }).getByText("exit code 7").first().waitFor();

    const press = async (key, label) => {
      await page.keyboard.press(key);
      await soon(() => selected(page)).toBe(label);
    };
    await press("j", "unreached");
    await press("ArrowLeft", "inner");
    await page.keyboard.press("ArrowLeft");
    await soon(() => outline(page)).not.toContain("  boom");
    await press("Home", "say");
    await press("c", "boom");

    await button(page, "Failed").click();
    await soon(() => outline(page)).toEqual(["outer", " inner", "  boom"]);
    await button(page, "Failed").click();
    await page.keyboard.press("/");
    await page.keyboard.type("tidy");
    await soon(() => outline(page)).toEqual(["finally", " tidy"]);

    await page.getByRole("link", { name: "Timeline" }).click();
    await rows(page, "boom").locator("[data-critical=true] .bar.working.failed").waitFor();
    await rows(page, "say").locator(".bar.starting").waitFor();
    const width = async () => (await rows(page, "say").locator(".bar.starting").boundingBox()).width;
    const [unzoomed, axis] = [await width(), await page.getByTitle("Drag to zoom").boundingBox()];
    await page.mouse.move(axis.x + axis.width * 0.8, axis.y + 10);
    await page.mouse.down();
    await page.mouse.move(axis.x - 10, axis.y + 10, { steps: 3 });
    await page.mouse.up();
    await soon(width).toBeGreaterThan(unzoomed);
    await button(page, "Show the whole run").click();
    await soon(width).toBe(unzoomed);
    await page.getByRole("link", { name: "Logs" }).click();
    await soon(() => logLines(page)).toEqual(["said", "disk full", "said"]);
    await page.getByRole("combobox", { name: "Filter by service" }).selectOption("boom");
    await soon(() => logLines(page)).toEqual(["disk full"]);
  });

  test("a long tree renders only what is in view, and a link opens deep inside it", async () => {
    const items = Array.from({ length: 200 }, (_, at) => at);
    const root = await target.run({
      chain: [{ service: "podless", forEach: { item: "at", in: items } }],
      services: { podless: { params: { at: {} }, chain: [{ approval: {}, when: "false" }] } },
    });
    const all = await target.tasks(root);
    const page = await open(root);
    await rows(page).first().waitFor();
    await page.goto(`${page.url()}?task=${all[150].metadata.name}`);
    const isInView = (id) => {
      const { top, bottom } = document.getElementById(id)?.getBoundingClientRect() ?? {};
      return top > 200 && bottom < innerHeight;
    };
    await soon(() => page.evaluate(isInView, `row-${all[150].metadata.name}`)).toBe(true);
    expect(await rows(page).count()).toBeLessThan(60);
    await page.keyboard.press("End");
    await soon(() => page.evaluate(isInView, `row-${all[199].metadata.name}`)).toBe(true);
    await page.getByRole("textbox", { name: "Find a Task" }).fill(all[77].metadata.name);
    await soon(() => rows(page).locator(".node-head > .quiet").last().textContent()).toBe("77");
  });

  test("a long log keeps to its end, says what it dropped, and can be searched", async () => {
    const root = await target.run({ chain: [{ service: "count" }], services: { count: { script: sh("seq 50010") } } });
    const page = await open(root);
    await page.getByRole("link", { name: "Logs" }).click();
    await page.getByText("The last 50,000 of 50,010 lines").waitFor();
    await soon(async () => (await logLines(page)).at(-1)).toBe("50010");
    await page.getByRole("log").evaluate((log) => log.scrollTo(0, 0));
    await soon(async () => (await logLines(page))[0]).toBe("11");
    await page.getByRole("textbox", { name: "Search the lines" }).fill("43210");
    await soon(() => logLines(page)).toEqual(["43210"]);
  });

  test("the list follows new runs, searches, and says when there is nothing; the theme is remembered", async () => {
    const page = await open();
    await page.getByRole("textbox", { name: "Search" }).fill("needle");
    await page.getByText("No run matches").waitFor();
    await target.submit({ chain: [{ approval: {} }] }, { name: "a-needle" });
    await soon(() => page.locator(".run-name strong").allTextContents()).toEqual(["a-needle"]);
    for (const key of ["Escape", "j", "Enter"]) await page.keyboard.press(key);
    await page.getByRole("heading", { name: "a-needle" }).waitFor();

    await page.keyboard.press("t");
    await page.reload();
    await rows(page).first().waitFor();
    expect(await page.evaluate(() => getComputedStyle(document.body).colorScheme)).toBe("dark");
    await page.keyboard.press("n");
    await page.getByRole("textbox", { name: "Namespace" }).fill("vacant");
    await page.keyboard.press("Enter");
    await page.getByText("No runs in vacant yet").waitFor();

    await page.evaluate(() => localStorage.clear());
    await page.reload();
    await page.getByText("Open the link that baton printed").waitFor();
  });
});
