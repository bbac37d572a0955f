import { afterEach, expect, test, vi } from "vitest";
import { actOnRuns, checkSelection } from "../../../operator/cli/each-run.ts";
import { ApiError } from "../../../operator/kube/port.ts";
import { retryRun } from "../../../operator/runs/controls.ts";
import { deleteRun } from "../../../operator/runs/delete.ts";
import { findRun } from "../../../operator/runs/find.ts";
import { selectRuns } from "../../../operator/runs/select.ts";
import { isLabelledFinished } from "../../../operator/state/finished.ts";
import { intercepted, MINUTE, namespace, rig } from "../controllers/rig.ts";

afterEach(() => {
  vi.restoreAllMocks();
  process.exitCode = undefined;
});

/** Failed runs, a minute apart and oldest first. The last has ended, but has no label yet, like those of the first release. */
async function failures(...names: string[]) {
  const world = rig();
  const operator = world.start();
  for (const name of names) {
    await world.create("Workflow", name, { chain: [{ approval: {} }], timeout: "1s" });
    await world.pass(MINUTE);
  }
  await operator.stop();
  await world.kube.patch("Workflow", namespace, names.at(-1), {
    metadata: { labels: { "baton.dev/finished": null }, annotations: null },
  });
  return world.kube;
}

function printed() {
  const texts = { stdout: "", stderr: "" };
  for (const stream of ["stdout", "stderr"] as const)
    vi.spyOn(process[stream], "write").mockImplementation((text) => {
      texts[stream] += text;
      return true;
    });
  return texts;
}

test("a selection pages through labelled runs by their metadata, and finds unlabelled ones too", async () => {
  const kube = await failures("c", "a", "d", "b");
  const small = intercepted(kube, async (method, kind, options) => {
    const page = await kube[method](kind, { ...options, limit: 1 });
    expect(page.items.filter((root) => root.spec && isLabelledFinished(root))).toEqual([]);
    return page;
  });
  const names = async (filter) => (await selectRuns(small, { namespace }, filter)).map(({ name }) => name);
  const started = Date.parse((await findRun(kube, namespace, "a")).status.startedAt);
  expect(await names({ phases: ["Failed"] })).toEqual(["b", "d", "a", "c"]);
  expect(await names({ phases: ["Succeeded", "Running"] })).toEqual([]);
  expect(await names({ startedBefore: started })).toEqual(["c"]);
  expect(await names({ startedAfter: started })).toEqual(["b", "d"]);
});

test.for([
  [[], {}, "say which runs"],
  [[], { dryRun: true }, "say which runs"],
  [[], { selector: "" }, "empty part"],
  [[], { selector: "team=a, " }, "empty part"],
  [["a"], { selector: "team=a" }, "one way only"],
  [[], { all: true, olderThan: 0 }, "one way only"],
])("%j with %j chooses nothing", ([ids, options, message]) => {
  expect(() => checkSelection("delete", ids, options)).toThrow(message);
});

test("a run that is retried just before its deletion stays", async () => {
  const kube = await failures("a", "b");
  const [a, b] = [await findRun(kube, namespace, "a"), await findRun(kube, namespace, "b")];
  await retryRun(kube, a);
  await expect(deleteRun(kube, a, false)).rejects.toThrow("still Pending");
  await kube.patch("Workflow", namespace, "b", { metadata: { labels: { touched: "yes" } } });
  await deleteRun(kube, b, false);
  expect((await kube.list("Workflow")).items.map(({ metadata }) => metadata.name)).toEqual(["a"]);
});

test("one failure does not hide the rest, and @latest is settled before anything changes", async () => {
  const kube = await failures("a", "b", "c", "d");
  const texts = printed();
  const apply = async (root) => {
    if (root.metadata.name === "b") throw new ApiError(500, "InternalError", "a webhook is down");
    await deleteRun(kube, root, false);
    return root;
  };
  await actOnRuns({ kube, namespace }, ["d", "b", "z", "@latest", "a"], {}, { verb: "delete", done: "is gone", apply });
  expect([process.exitCode, texts.stdout]).toEqual([3, "Run d is gone\nRun a is gone\n"]);
  expect(texts.stderr).toBe(
    `error: run "b": a webhook is down\nerror: there is no run "z" in namespace ${namespace}\n`,
  );
});

test("a cluster that has gone is not asked about every run", async () => {
  const kube = intercepted(rig().kube, () => Promise.reject(new Error("no answer")));
  const texts = printed();
  await actOnRuns({ kube, namespace }, [..."vwxyz"], {}, { verb: "cancel", done: "", apply: async (root) => root });
  expect([process.exitCode, texts.stderr.match(/no answer/g).length]).toEqual([3, 3]);
  expect(texts.stderr).toContain("2 more were not tried");
});
