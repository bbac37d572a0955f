import { sha256 } from "../../../operator/api/names.ts";
import { isFinished, type Pod, type Runnable } from "../../../operator/api/resources.ts";
import { MemoryKube } from "../../../operator/local/memory-kube.ts";
import { settingsSchema } from "../../../operator/settings/settings.ts";
import { Chance } from "./chance.ts";
import { FAULTS, type Fault } from "./faulty-kube.ts";
import { generateProgram } from "./generate.ts";
import { type Deployment, keepOperatorRunning } from "./processes.ts";
import { Referee } from "./referee.ts";
import { SimulatedNode } from "./simulated-node.ts";
import { NAMESPACE, operate } from "./user.ts";
import { EPOCH, VirtualClock } from "./virtual-clock.ts";

export interface Report {
  seed: number;
  violations: string[];
  /** How often each fault, action and outcome came about. */
  tally: Map<string, number>;
  /** The workflow, then everything that happened. It is filled only on request. */
  trace: string[];
}

export interface SimulationOptions {
  traced?: boolean;
  plant?: Deployment["plant"];
}

/** The chance of each fault at each opportunity, on the seeds that have that fault at all. */
const RATES: Record<Fault, number> = {
  crashBefore: 0.02,
  crashAfter: 0.03,
  lostAnswer: 0.04,
  throttle: 0.05,
  conflict: 0.06,
  staleWatch: 0.04,
  brokenWatch: 0.02,
  brokenAttach: 0.1,
  lostPod: 0.2,
};
/** Faults end, so that a run which does not is the operator's doing. */
const MOST_OF_A_FAULT = 6;
const PATIENCE_MS = 3 * 3_600_000;

function summary(object: Runnable | Pod): string {
  const { kind, metadata, spec, status } = object;
  if (kind === "Pod")
    return JSON.stringify([metadata.annotations, metadata.deletionTimestamp, status?.phase, status?.reason]);
  const { cancel, retryCount, suspend } = spec;
  const { conditions, bag, outputs, inputs, catalog, counts, results, resultsRefs, ...rest } = { ...status } as Record<
    string,
    unknown
  >;
  return JSON.stringify([{ cancel, retryCount, suspend }, rest]).replaceAll("2030-01-01T00:", "");
}

/** One seed: a generated workflow, run once or twice at a time by the real operator under faults. */
export async function simulate(seed: number, { traced, plant }: SimulationOptions = {}): Promise<Report> {
  const [setup, network] = [new Chance(seed, "setup"), new Chance(seed, "network")];
  const program = generateProgram(new Chance(seed, "program"));
  const referee = new Referee(program);
  const report: Report = {
    seed,
    violations: referee.violations,
    tally: new Map(),
    trace: [JSON.stringify(program.spec)],
  };
  const clock = new VirtualClock();
  const trace = (line: string): void => void (traced && report.trace.push(`${(clock.now() - EPOCH) / 1000} ${line}`));
  const did = (event: string): void => {
    report.tally.set(event, (report.tally.get(event) ?? 0) + 1);
    trace(`-- ${event}`);
  };
  const faults = setup.some(FAULTS, 0.6);
  const strikes = (fault: Fault): boolean => {
    const struck =
      faults.includes(fault) && (report.tally.get(fault) ?? 0) < MOST_OF_A_FAULT && network.odds(RATES[fault]);
    if (struck) did(fault);
    return struck;
  };

  let uids = 0;
  const kube = new MemoryKube({
    clock,
    historyLength: setup.pick([3, 1000]),
    newUid: () => sha256(`${uids++}`).slice(0, 16),
  });
  const node = new SimulatedNode({
    kube,
    clock,
    chance: new Chance(seed, "node"),
    losesPod: () => strikes("lostPod"),
    taskApi: (token, signal) => running.taskApi(token, signal),
    begin(call) {
      trace(`call ${call.task} attempt ${call.attempt}`);
      return referee.begin(call);
    },
  });

  const pods = new Set<string>();
  let changed = Promise.withResolvers<void>();
  async function observe(kind: "Workflow" | "Chain" | "Task" | "Pod"): Promise<void> {
    for await (const event of kube.watch(kind, { resourceVersion: "0", signal: new AbortController().signal })) {
      if (event.type === "BOOKMARK") continue;
      const { type, object } = event;
      if (traced) trace(`${type} ${kind} ${object.metadata.name} ${summary(object)}`);
      if (object.kind === "Pod") {
        pods[type === "DELETED" ? "delete" : "add"](object.metadata.uid);
        referee.sawPod(object);
        node.notice(type, object);
        continue;
      }
      if (type === "DELETED") referee.sawDeletion(object);
      else referee.sawRunnable(object);
      if (object.kind === "Task" && object.status?.reason === "AwaitingApproval" && !object.spec.decision) {
        const approve = () =>
          kube.patch("Task", NAMESPACE, object.metadata.name, { spec: { decision: { approved: true } } });
        clock.after(setup.between(1, 3000), () => void approve().catch(() => {}));
      }
      if (kind !== "Workflow") continue;
      changed.resolve();
      changed = Promise.withResolvers();
    }
  }
  for (const kind of ["Workflow", "Chain", "Task", "Pod"] as const) void observe(kind);

  const settings = settingsSchema.parse({
    pods: {
      delivery: setup.pick(["attach", "attach", "mount"]),
      cleanup: setup.pick(["Always", "OnSuccess"]),
      cleanupDelay: setup.pick(["0s", "1m"]),
    },
    concurrency: setup.pick([1, 16]),
  });
  const onError = (text: string): void => referee.require(false, "no unexpected error", () => text);
  const running = keepOperatorRunning({ kube, settings, clock, chance: network, strikes, trace, plant, onError });

  const names = setup.odds(0.25) ? ["first", "second"] : ["first"];
  const busy = new Set(names);
  for (const name of names) {
    const world = { kube, clock, chance: new Chance(seed, name), program, referee, did, change: () => changed.promise };
    void operate(world, name).then(() => busy.delete(name));
  }
  const unfinished = (): Runnable[] => referee.all().filter((object) => !isFinished(object));
  const broken = (): boolean => referee.violations.length > 0;
  const ended = await clock.runUntil(() => broken() || (busy.size === 0 && unfinished().length === 0), PATIENCE_MS);
  referee.require(ended, "nothing is left unfinished", () =>
    unfinished()
      .map((object) => `\n${object.metadata.name} ${summary(object)}`)
      .join(""),
  );
  referee.judgeChildren();
  for (const object of referee.all()) {
    if (object.kind !== "Task") continue;
    for (const { delivery, warm } of object.status?.attempts ?? [])
      if (delivery) did(warm ? "warm attempt" : `${delivery} attempt`);
    if (object.status?.attempts?.some(({ reason }) => reason === "Timeout")) did("timeout");
    if (object.status?.reason === "Cached") did("cache hit");
    const manner = program.behaviours.get(object.spec.service ?? "")?.child?.manner;
    if (manner) did((object.status?.attempts?.length ?? 0) > 1 ? "restarted parent" : `${manner} parent`);
  }
  for (const name of names) await kube.delete("Workflow", NAMESPACE, name);
  const emptied = await clock.runUntil(() => broken() || pods.size === 0, PATIENCE_MS);
  referee.require(emptied, "no pod outlives its run", () => `${pods.size} pods are left`);
  running.release();
  return report;
}
