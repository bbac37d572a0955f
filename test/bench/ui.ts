// How fast the web UI opens and scrolls a run of 5,000 Tasks, against a run of 200 as the baseline.
//   make build && node test/bench/ui.ts
// With BATON_TARGET=cluster the objects are in the API server that KUBECONFIG names, and otherwise in memory.
import { cpus, loadavg } from "node:os";
import type { Browser } from "playwright-core";
import { systemClock } from "../../operator/kube/clock.ts";
import { connect } from "../../operator/kube/connect.ts";
import { MemoryKube } from "../../operator/local/memory-kube.ts";
import { serveUi } from "../../operator/server/runs/loopback.ts";
import { explicitKubeconfig, onCluster } from "../support/commands.ts";
import { createNamespace, deleteNamespace, freshNamespaceName } from "../support/namespaces.ts";
import { launchChromium } from "../system/support/chromium.ts";
import { copyRun, recordRun } from "./ui-runs.ts";

const [SMALL, LARGE] = [200, 5000];
const ROUNDS = Number(process.env.ROUNDS ?? 5);
const SCROLL = { frames: 90, pixels: 50 };

const quantile = (values: number[], share: number): number =>
  values.toSorted((a, b) => a - b)[Math.floor(share * (values.length - 1))];

/** In the page: milliseconds from the start of the navigation until the whole tree has been painted. */
async function untilPainted(count: number): Promise<number> {
  const whole = `for each of ${count.toLocaleString("en-US")} items`;
  const frame = () => new Promise(requestAnimationFrame);
  while (!document.querySelector("[role=tree]")?.textContent.includes(whole)) await frame();
  await frame();
  return performance.now();
}

/** In the page: the time between frames while the middle of the list scrolls. */
async function scroll({ frames, pixels }: typeof SCROLL): Promise<number[]> {
  const list = document.querySelector("[role=tree]");
  const frame = () => new Promise<number>(requestAnimationFrame);
  list.scrollTop = (list.scrollHeight - frames * pixels - list.clientHeight) / 2;
  await frame();
  const gaps = [];
  for (let last = await frame(); gaps.length < frames; ) {
    list.scrollTop += pixels;
    const now = await frame();
    gaps.push(now - last);
    last = now;
    const { left, bottom } = list.getBoundingClientRect();
    if (!document.elementFromPoint(left + 200, bottom - 40)?.closest("[role=treeitem]"))
      throw new Error("Scrolling left a blank in the list");
  }
  return gaps;
}

async function visit(browser: Browser, url: string, count: number): Promise<Record<string, number>> {
  const page = await browser.newPage({ viewport: { width: 1440, height: 900 } });
  await page.goto(url, { waitUntil: "commit" });
  const figures = { "open, to the painted tree": await page.evaluate(untilPainted, count) };
  for (const view of ["Tree", "Timeline"]) {
    await page.getByRole("link", { name: view }).click();
    await page.getByRole("tree", { name: view }).waitFor();
    const gaps = await page.evaluate(scroll, SCROLL);
    figures[`${view.toLowerCase()} scroll, median frame`] = quantile(gaps, 0.5);
    figures[`${view.toLowerCase()} scroll, 95th percentile`] = quantile(gaps, 0.95);
  }
  await page.close();
  return figures;
}

const namespace = freshNamespaceName();
const sample = await recordRun();
const connection = onCluster ? connect({ kubeconfig: explicitKubeconfig() }) : undefined;
const kube = connection?.kube ?? new MemoryKube({ clock: systemClock });
await using cleanup = new AsyncDisposableStack();
if (connection) {
  await createNamespace(namespace);
  cleanup.defer(() => deleteNamespace(namespace).finally(() => connection.close()));
}
for (const { metadata, ...configMap } of sample.configMaps)
  await kube.create("ConfigMap", { ...configMap, metadata: { name: metadata.name, namespace } });
const [small, large] = [await copyRun(kube, namespace, sample, SMALL), await copyRun(kube, namespace, sample, LARGE)];
const ui = cleanup.adopt(await serveUi({ kube, namespace }), (served) => served.close());
const browser = cleanup.use(await launchChromium());

await visit(browser, ui.urlOf(small), SMALL);
const rounds = [];
while (rounds.length < ROUNDS)
  rounds.push([await visit(browser, ui.urlOf(small), SMALL), await visit(browser, ui.urlOf(large), LARGE)]);

console.log(`The Tasks are copies of one that really ran, with their times staggered; no pod ran for the copies.
They are ${onCluster ? "in a real API server" : "in local mode's memory"}, served as by \`baton ui\` to headless Chromium ${browser.version()} with no GPU.
Medians of ${ROUNDS} visits with an empty browser cache, in ms. 16.7 ms a frame is 60 frames a second.
${cpus().length} × ${cpus()[0].model}, load average ${loadavg()[0].toFixed(1)}.`);
const tableRow = (name: string) => {
  const [base, big] = [0, 1].map((size) =>
    quantile(
      rounds.map((round) => round[size][name]),
      0.5,
    ),
  );
  const figures = {
    [`${SMALL} Tasks`]: base.toFixed(1),
    [`${LARGE} Tasks`]: big.toFixed(1),
    ratio: (big / base).toFixed(2),
  };
  return [name, Object.fromEntries(Object.entries(figures).map(([column, text]) => [column, Number(text)]))];
};
console.table(Object.fromEntries(Object.keys(rounds[0][0]).map(tableRow)));
