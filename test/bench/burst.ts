import pLimit from "p-limit";
import { LABEL } from "../../operator/api/names.ts";
import { isFinished, ownedBy, type Resource } from "../../operator/api/resources.ts";
import type { Kind } from "../../operator/kube/port.ts";
import { startFinisher } from "./finisher.ts";
import { report } from "./report.ts";
import { expectEqual, follow, kube, namespace, range, settle, submit, timeRun } from "./rig.ts";
import { oneStep } from "./scale.ts";

const RUNS = 2000;
const CLIENTS = 32;

interface Write {
  kind: Kind;
  type: string;
  object: Resource & { status?: unknown };
}

/** Every write of one real run, up to its end, in order. The pod's status is the finisher's to write. */
async function recordOneRun(): Promise<Write[]> {
  const seen: Write[] = [];
  const kinds = ["Workflow", "Chain", "Task", "Pod", "ConfigMap"] as const;
  const watches = await Promise.all(
    kinds.map((kind) => follow(kind, (object, type) => seen.push({ kind, type, object }))),
  );
  await timeRun(oneStep);
  await Promise.all(watches.map((watch) => watch.stop()));
  const versionOf = ({ object }: Write): number => Number(object.metadata.resourceVersion);
  return seen
    .filter(({ kind, type }) => kind !== "Pod" || type === "ADDED")
    .sort((a, b) => versionOf(a) - versionOf(b));
}

/** Repeats the recorded writes under new names. The label keeps the operator from seeing them. */
async function replay(writes: Write[], number: number): Promise<void> {
  const made = new Map<string, Resource>();
  for (const { kind, type, object } of writes) {
    const { uid, name, labels, annotations, ownerReferences } = object.metadata;
    const owner = made.get(ownerReferences?.[0].uid);
    const metadata = {
      namespace,
      name: `${name.slice(-40).replace(/^-/, "")}-${number}`,
      labels: { ...labels, [LABEL.instance]: "plain-client" },
      annotations,
      ownerReferences: owner && ownedBy(owner),
    };
    const written =
      type === "ADDED"
        ? kube.create(kind, { ...object, metadata, status: undefined } as never)
        : kube.updateStatus(kind, { ...made.get(uid), status: object.status } as never);
    made.set(uid, await written);
  }
}

async function timeOperator(): Promise<number> {
  const ended = new Map<string, string>();
  const all = Promise.withResolvers<void>();
  const watch = await follow(
    "Workflow",
    (run) => isFinished(run) && ended.set(run.metadata.uid, run.status.phase).size === RUNS && all.resolve(),
  );
  const began = performance.now();
  await pLimit(CLIENTS).map(range(RUNS), () => submit(oneStep));
  await all.promise;
  const seconds = (performance.now() - began) / 1000;
  await watch.stop();
  expectEqual("the runs' phases", [...new Set(ended.values())], ["Succeeded"]);
  return seconds;
}

export async function burst(): Promise<void> {
  const everything: Kind[] = ["Workflow", "Pod", "Chain", "Task", "ConfigMap"];
  const finisher = await startFinisher();
  const writes = await recordOneRun();
  const operator = await timeOperator();
  await settle(everything);
  const began = performance.now();
  await pLimit(CLIENTS).map(range(RUNS), (number) => replay(writes, number));
  const plain = (performance.now() - began) / 1000;
  await finisher.stop();
  report(`A plain client, ${writes.length} writes a run`, `${(RUNS / plain).toFixed(1)} runs a second`);
  const figure = `${(RUNS / operator).toFixed(1)} runs a second, ${(plain / operator).toFixed(2)} x the plain client`;
  report("2,000 one-step Workflows at once", figure, { text: "at least 0.5", met: plain / operator >= 0.5 });
  await settle(everything);
}
