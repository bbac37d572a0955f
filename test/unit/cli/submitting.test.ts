import { describe, expect, it, onTestFinished, vi } from "vitest";
import { reportOutcome } from "../../../operator/cli/views/outcome.ts";
import { MemoryKube } from "../../../operator/local/memory-kube.ts";
import { decide } from "../../../operator/runs/approvals.ts";
import { cancelRun } from "../../../operator/runs/controls.ts";
import { findRun } from "../../../operator/runs/find.ts";
import { listRuns } from "../../../operator/runs/list.ts";
import { listLibraries, submitRun } from "../../../operator/runs/submit.ts";
import { watchRun } from "../../../operator/runs/watch.ts";
import { manifest, sh } from "./files.ts";

const namespace = "team";
const root = manifest("Workflow", "nightly", { chain: [{ service: "one" }], libraries: ["tools"] });
const tools = (source: string) => manifest("Library", "tools", { services: { one: sh(source) } });
const stored = (object) => ({ ...object, metadata: { ...object.metadata, namespace } });
const bringing = (source: string) => ({ namespace, root, libraries: new Map([["tools", tools(source)]]) });

describe("a run's ID", () => {
  it("is its name while that is free, and is made from the name after that", async () => {
    const kube = new MemoryKube();
    const task = manifest("Task", "nightly", { service: "one" });
    const ids = [];
    for (const draft of [root, root, task]) ids.push((await submitRun(kube, { namespace, root: draft })).metadata.name);
    expect(ids).toEqual(["nightly", ...Array(2).fill(expect.stringMatching(/^nightly-\w{5}$/))]);
    expect((await findRun(kube, namespace, ids[2])).kind).toBe("Task");
    expect((await findRun(kube, namespace, "bwf/nightly")).kind).toBe("Workflow");
    expect((await listRuns(kube, { namespace }, { limit: 5 })).rows).toHaveLength(3);
    await expect(findRun(kube, namespace, "../nightly")).rejects.toMatchObject({ reason: "NotFound" });
  });

  it("is a valid name whatever it is made from", async () => {
    const metadata = { generateName: `_Build_${"x".repeat(80)}` };
    const { name } = (await submitRun(new MemoryKube(), { namespace, root: { ...root, metadata } })).metadata;
    expect(name).toMatch(/^build-x{1,51}-\w{5}$/);
  });
});

describe("Libraries that come with a run", () => {
  it("never replace the namespace's, and each run owns its copy", async () => {
    const kube = new MemoryKube();
    await kube.create("Library", stored(tools("echo shared")));
    const sources = ["echo a", "echo b", "echo shared"];
    const runs = await Promise.all(sources.map((source) => submitRun(kube, bringing(source))));
    const used = await Promise.all(runs.map(({ spec }) => kube.get("Library", namespace, spec.libraries[0])));
    expect(used.map(({ spec }) => spec.services.one.script.source)).toEqual(sources);
    const owners = used.map(({ metadata }) => metadata.ownerReferences?.[0].uid);
    expect(owners).toEqual([runs[0].metadata.uid, runs[1].metadata.uid, undefined]);
    expect([...(await listLibraries(kube, namespace)).keys()]).toEqual(["tools"]);
  });

  it("are removed again when the run is refused", async () => {
    const kube = new MemoryKube();
    const create = kube.create.bind(kube);
    kube.create = (kind, draft) => (kind === "Workflow" ? Promise.reject(new Error("quota")) : create(kind, draft));
    await expect(submitRun(kube, bringing("true"))).rejects.toThrow("quota");
    expect((await kube.list("Library")).items).toEqual([]);
  });
});

it("lets only the first of two answers to an approval count, and keeps its nulls", async () => {
  const kube = new MemoryKube();
  const task = await kube.create("Task", stored(manifest("Task", "ask", { approval: { params: { plan: {} } } })));
  const decision = { approved: true, values: { plan: { step: null } } };
  expect((await decide(kube, task, decision)).spec.decision).toEqual(decision);
  await expect(decide(kube, task, { approved: false })).rejects.toThrow("has already been approved");
});

it("does not control, or go on watching, a later run of the same name", async () => {
  const kube = new MemoryKube();
  const first = await submitRun(kube, { namespace, root });
  const snapshots = watchRun(kube, first);
  await snapshots.next();
  await kube.delete("Workflow", namespace, "nightly");
  await submitRun(kube, { namespace, root });
  await expect(cancelRun(kube, first)).rejects.toThrow('run "nightly" has been deleted');
  await expect(snapshots.next()).rejects.toThrow('run "nightly" has been deleted');
});

it("reports a run that is deleted the moment it ends, with the results that are left", async () => {
  const kube = new MemoryKube();
  const first = await submitRun(kube, { namespace, root });
  const snapshots = watchRun(kube, first, { intervalMs: 0 });
  await snapshots.next();
  const status = { phase: "Succeeded", results: { answer: 42 }, resultsRefs: ["gone"] };
  await kube.updateStatus("Workflow", { ...first, status });
  await kube.delete("Workflow", namespace, "nightly");
  const last = (await Array.fromAsync(snapshots)).at(-1);
  const [stdout, stderr] = [process.stdout, process.stderr].map((out) => vi.spyOn(out, "write").mockReturnValue(true));
  onTestFinished(() => void vi.restoreAllMocks());
  expect(await reportOutcome(kube, last, "json")).toBe(0);
  expect(JSON.parse(stdout.mock.calls[0][0])).toMatchObject({ phase: "Succeeded", results: { answer: 42 } });
  expect(stderr.mock.calls[0][0]).toContain("results too large for its status are missing");
});
