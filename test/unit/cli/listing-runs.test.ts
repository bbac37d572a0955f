import { expect, onTestFinished, test } from "vitest";
import { retryRun } from "../../../operator/runs/controls.ts";
import { listRuns } from "../../../operator/runs/list.ts";
import { NewestRuns } from "../../../operator/runs/newest.ts";
import { resubmitRun } from "../../../operator/runs/resubmit.ts";
import { watchRuns } from "../../../operator/runs/watch-list.ts";
import { isLabelledFinished } from "../../../operator/state/finished.ts";
import { intercepted, MINUTE, namespace, rig } from "../controllers/rig.ts";

const ids = ({ rows }) => rows.map(({ summary }) => summary.id);

/** 40 runs whose names say nothing of their order. Every fourth times out, two are under way, and the rest succeed. */
async function history() {
  const world = rig();
  const operator = world.start();
  const newestFirst = [];
  for (let index = 0; index < 40; index++) {
    const name = `run-${(index * 17) % 40}`;
    const waits = index % 4 === 0 || index === 1 || index === 38;
    const steps = [{ approval: {}, when: `${waits}` }];
    const timeout = index % 4 === 0 ? "1s" : undefined;
    if (index % 5 === 0) await world.create("Chain", name, { steps, timeout });
    else await world.create("Workflow", name, { chain: steps, timeout });
    newestFirst.unshift(name);
    await world.pass(100);
  }
  await world.pass(5 * MINUTE);
  await operator.stop();
  return { ...world, newestFirst };
}

test("pages are newest first across kinds, and only their own finished runs are read whole", async () => {
  const { kube, newestFirst } = await history();
  let readWhole = 0;
  const count = (objects) => {
    readWhole += objects.filter((object) => object.spec && isLabelledFinished(object)).length;
  };
  const counting = intercepted(kube, async (method, ...args) => {
    const answer = await kube[method](...args);
    count(answer.items ?? [answer]);
    return answer;
  });
  const pages = [await listRuns(counting, { namespace }, { limit: 3 })];
  expect(readWhole).toBe(2);
  while (pages.at(-1).next) pages.push(await listRuns(kube, { namespace }, { limit: 3, after: pages.at(-1).next }));
  expect(pages.flatMap(ids)).toEqual(newestFirst);
  expect(pages.at(-1).phases).toEqual({ Pending: 0, Running: 2, Succeeded: 28, Failed: 10, Cancelled: 0 });
  expect(ids(await listRuns(kube, {}, { limit: Infinity }))).toEqual(newestFirst);

  const failed = newestFirst.filter((_, place) => place % 4 === 3);
  expect(ids(await listRuns(kube, { namespace }, { limit: 2, phases: ["Failed"] }))).toEqual(failed.slice(0, 2));
  const found = await listRuns(kube, { namespace }, { limit: 50, search: " TIMEOUT run " });
  expect([ids(found), found.phases.Succeeded]).toEqual([failed, 0]);
});

test("what is kept for a page does not grow with the runs", async () => {
  const newest = new NewestRuns({ limit: 2 });
  for (const root of await (await history()).list("Workflow")) {
    newest.add(root);
    expect(newest.rows.length).toBeLessThan(10);
  }
});

test("a live page follows deletions past the runs that it kept, and a retry", async () => {
  const { kube, newestFirst, list } = await history();
  const stopping = new AbortController();
  onTestFinished(() => stopping.abort());
  const pages = watchRuns(kube, namespace, { limit: 2 }, stopping.signal);
  const pageWhere = async (check) => {
    while (true) {
      const { value } = await pages.next();
      if (check(value)) return value;
    }
  };
  expect(ids(await pageWhere(Boolean))).toEqual(newestFirst.slice(0, 2));

  const roots = [...(await list("Workflow")), ...(await list("Chain"))];
  const rootAt = (place) => roots.find(({ metadata }) => metadata.name === newestFirst[place]);
  for (let place = 0; place < 30; place++) await kube.delete(rootAt(place).kind, namespace, newestFirst[place]);
  await retryRun(kube, rootAt(31));
  const page = await pageWhere(({ phases }) => phases.Pending === 1);
  expect(page.rows.map(({ summary }) => `${summary.id} ${summary.phase}`)).toEqual([
    `${newestFirst[30]} Succeeded`,
    `${newestFirst[31]} Pending`,
  ]);
  expect(page.phases).toEqual({ Pending: 1, Running: 1, Succeeded: 6, Failed: 2, Cancelled: 0 });
  expect(isLabelledFinished(await resubmitRun(kube, rootAt(30)))).toBe(false);
});
