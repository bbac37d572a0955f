import { expect, test } from "vitest";
import { useTarget } from "../../support/target.ts";
import { button, panel, soon, useWebUi } from "../support/web-ui.ts";

const target = useTarget();
const open = useWebUi(target);

const quick = { chain: [{ args: { done: true } }] };
const steps = (page, more = "") => page.locator(`.graph-step${more}`);
const labels = (page, more) => steps(page, more).evaluateAll((all) => all.map(({ dataset }) => dataset.label));
const boxes = (page) => steps(page).evaluateAll((all) => all.map((one) => one.getBoundingClientRect().toJSON()));

async function openGraph(graph) {
  const run = await target.submit({ chain: [{ graph }], services: { quick } });
  const page = await open(run);
  await page.getByRole("link", { name: "Graph" }).click();
  return { run, page };
}

test("a graph is drawn with the steps that are still to come, and then with its critical path", async () => {
  const { page } = await openGraph([
    { name: "fetch", service: "quick" },
    { name: "constructor", service: "quick", after: ["fetch"] },
    { name: "review", approval: {}, after: ["fetch"] },
    { name: "docs", service: "quick", after: ["fetch"], when: "false" },
    { name: "ship", service: "quick", after: ["fetch", "constructor", "review"] },
  ]);
  await soon(() => labels(page, '[data-phase="Succeeded"]')).toEqual(["fetch", "constructor"]);
  await soon(() => labels(page, '[data-phase="Upcoming"]')).toEqual(["ship"]);
  expect(await page.locator(".graph-canvas > svg path").count()).toBe(5);
  await steps(page, '[data-label="review"]').click();
  await button(panel(page), "Approve").click();
  await soon(() => labels(page, '[data-critical="true"]')).toEqual(["fetch", "review", "ship"]);
  expect(await page.locator('.graph-canvas g[data-kind="critical"] path').count()).toBe(2);
  if (process.env.BATON_SCREENSHOTS) await page.screenshot({ path: `${process.env.BATON_SCREENSHOTS}/graph-5.png` });
});

test("200 steps fit the window without overlapping, each to the right of what it comes after", async () => {
  const earlier = (at) => (at < 20 ? [] : [at - 20, at - 20 - (at % 20) + ((at + 1 + (at % 3)) % 20)]);
  const graph = Array.from({ length: 200 }, (_, at) => ({
    name: `s${at}`,
    args: { done: at },
    after: earlier(at).map((other) => `s${other}`),
  }));
  const { run, page } = await openGraph(graph);
  await target.finished(run);
  await soon(async () => (await labels(page, '[data-phase="Succeeded"]')).length).toBe(200);
  const [drawn, frame] = [await boxes(page), await page.locator(".graph").boundingBox()];
  const overlap = (a, b) => a !== b && a.left < b.right && b.left < a.right && a.top < b.bottom && b.top < a.bottom;
  expect(drawn.filter((a) => drawn.some((b) => overlap(a, b)))).toEqual([]);
  expect(drawn.filter((box, at) => earlier(at).some((other) => drawn[other].right >= box.left))).toEqual([]);
  expect(drawn.filter(({ right, bottom }) => right > frame.x + frame.width || bottom > frame.y + frame.height)).toEqual(
    [],
  );
  await soon(() => labels(page, '[data-critical="true"]')).toHaveLength(10);
  if (process.env.BATON_SCREENSHOTS) await page.screenshot({ path: `${process.env.BATON_SCREENSHOTS}/graph-200.png` });
});
