import { type Chain, isFinished, type Task, type Workflow } from "../../../operator/api/resources.ts";
import { allServices } from "../../../operator/engine/catalog.ts";
import { catalogTexts } from "../../../operator/engine/check.ts";
import { advanceJob } from "../../../operator/executors/job.ts";
import { Account } from "../../../operator/jobs/account.ts";
import { Keyring, newKeyPair } from "../../../operator/jobs/keyring.ts";
import type { Kube } from "../../../operator/kube/port.ts";
import { MemoryKube } from "../../../operator/local/memory-kube.ts";
import { JobRuns } from "../../../operator/server/gateway/runs.ts";
import { settingsSchema } from "../../../operator/settings/settings.ts";
import { Cache } from "../../../operator/state/cache.ts";
import { childName, createChain, createTask } from "../../../operator/state/children.ts";
import type { Context } from "../../../operator/state/context.ts";
import { ValueStore } from "../../../operator/state/values.ts";
import { CGI, device, python, STDOUT } from "../../jobs/groups.ts";

const LAST = [python("last", "", [STDOUT])];
const FIRST = [
  python("map", "", [device("input", "in/*"), device("output", "out/*")], { connect: ["reduce"] }),
  python("reduce", "", [CGI], { count: 2 }),
];
const PRINTS: Record<string, string> = {
  "reduce-1": `Content-Type: application/json\nX-Zerovm-Execute: 1.0\n\n${JSON.stringify(LAST)}`,
  last: "done",
};
export const REQUEST = { job: JSON.stringify(FIRST), grant: { read: true, write: true }, env: {} };

/** An install whose every request and pass is made by a new process with a key of its own. The test plays the rest. */
export async function install() {
  const time = { now: Date.parse("2026-01-01T00:00:00Z") };
  const clock = { now: () => time.now, after: () => () => {} };
  const kube = new MemoryKube({ clock });
  const settings = settingsSchema.parse({ operator: { namespace: "system" }, gateway: { enabled: true } });
  const account = new Account({ kube, clock, settings }, "me");
  const put = (container: string, object: string, text: string) =>
    account.putObjects([{ container, object, content: Buffer.from(text), contentType: "text/plain", meta: {} }]);
  for (const container of ["in", "out"]) await account.putContainer(container, {});
  for (const name of ["a", "b"]) await put("in", name, name);
  const stored = async (object: string) => (await account.object({ container: "out", object })).content.toString();
  const chains = async () => (await kube.list("Chain")).items.filter(({ spec }) => spec.lineage?.role !== "main");

  async function restart(through: Kube = kube) {
    const cache = new Cache();
    for (const kind of ["Workflow", "Chain", "Task", "Library"] as const) {
      for (const each of (await kube.list(kind)).items) cache[kind].remember(each as never);
    }
    return { kube: through, cache, values: new ValueStore(through), settings, clock } as Context;
  }

  /** The Workflow that a gateway makes for the request. */
  async function request(): Promise<Workflow> {
    const context = await restart();
    const runs = new JobRuns(context, new Keyring(context, newKeyPair()));
    const name = await new Promise<string>((resolve, reject) => {
      runs.run("me", { request: REQUEST, body: Buffer.of(), hint: "" }, resolve).catch(reject);
    });
    return (await kube.get("Workflow", "me", name)) as Workflow;
  }

  /** Does what the reconcilers would, up to the job's Task. */
  async function taskOf(run: Workflow): Promise<Task> {
    const context = await restart();
    const libraries = new Map((await kube.list("Library")).items.map((each) => [each.metadata.name, each]));
    const catalog = [await context.values.write(run, "catalog", catalogTexts(allServices(run.spec, libraries)))];
    await kube.updateStatus("Workflow", { ...run, status: { catalog } });
    const name = childName(run, "chain", "main");
    const main = await createChain(context, run, {
      name,
      placement: { role: "main" },
      steps: run.spec.chain,
      inputs: {},
    });
    return createTask(context, main, {
      name: childName(main, "job", "0/0"),
      placement: { role: "step" },
      service: "job",
      inputs: {},
    });
  }

  function advance(context: Context, task: Task) {
    const root = context.cache.liveRoot(task) as Workflow;
    return advanceJob(context, new Keyring(context, newKeyPair()), { task, root });
  }

  /** Plays a Chain's pod. `call` alters the Task that stands for it. */
  async function finish(chain: Chain, call = {}) {
    const context = await restart();
    const { inputs = {} } = chain.spec;
    const { nodes } = JSON.parse(await context.values.text("me", inputs.program ?? {}));
    const report = nodes.map(({ name }: { name: string }) => {
      const written = Object.entries({ output: btoa(name), stdout: btoa(PRINTS[name] ?? "") });
      return { code: 0, written, sent: [] };
    });
    const { name } = chain.metadata;
    const pod = await createTask(context, chain, {
      name,
      placement: { role: "step" },
      service: "job-nodes",
      inputs,
      ...call,
    });
    const resultsRefs = [await context.values.write(pod, "results", new Map([["nodes", JSON.stringify(report)]]))];
    await kube.updateStatus("Chain", { ...chain, status: { phase: "Succeeded" } });
    return kube.updateStatus("Task", { ...pod, status: { phase: "Succeeded", resultsRefs } });
  }

  async function finishAll() {
    for (const chain of await chains()) if (!isFinished(chain)) await finish(chain);
  }

  return { kube, time, put, stored, chains, restart, request, taskOf, advance, finish, finishAll };
}

export async function startJob() {
  const installed = await install();
  const run = await installed.request();
  return { ...installed, run, task: await installed.taskOf(run) };
}
