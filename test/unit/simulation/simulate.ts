import { LABEL } from "../../../operator/api/names.ts";
import { isFinished, lineageOf, type Pod, RUN_KINDS, type Runnable } from "../../../operator/api/resources.ts";
import { isLabelledFinished } from "../../../operator/state/finished.ts";
import { Chance } from "./chance.ts";
import { FINALLY_TIMEOUT_MS, generateProgram, type Program } from "./generate.ts";
import { drawOutage, type OutagePlan } from "./outage.ts";
import { Referee } from "./referee.ts";
import { SimulatedNode } from "./simulated-node.ts";
import { type Habits, User } from "./user.ts";
import { NAMESPACE, type Report, World, type WorldOptions } from "./world.ts";

export interface SimulationOptions extends WorldOptions {
  program?: Program;
  habits?: Partial<Habits>;
}

/** Pieces of a workflow's JSON, each counted when a seed has it. */
export const FEATURES = ['"after"', '"with"', '"as"', '"failFast"', '"when":"item', "@steps.", "@run.", "@range("];

function summary(object: Runnable | Pod): string {
  const { kind, metadata, spec, status } = object;
  if (kind === "Pod")
    return JSON.stringify([metadata.annotations, metadata.deletionTimestamp, status?.phase, status?.reason]);
  const { cancel, retryCount, suspend } = spec;
  const { conditions, bag, outputs, inputs, catalog, counts, results, resultsRefs, ...rest } = { ...status } as Record<
    string,
    unknown
  >;
  const finished = isLabelledFinished(object) || undefined;
  return JSON.stringify([{ cancel, retryCount, suspend, finished }, rest], (key, value) =>
    key === "tokenHash" ? undefined : value,
  ).replaceAll("2030-01-01T00:", "");
}

function outageFor({ spec }: Program, chance: Chance): OutagePlan | undefined {
  if (!chance.odds(spec.finally ? 0.5 : 0.2)) return undefined;
  const from = chance.odds(spec.finally ? 0.7 : 0.2) ? "ending" : chance.between(0, 40);
  const lastsMs = chance.odds(0.4) ? FINALLY_TIMEOUT_MS * chance.pick([1.5, 2.5]) : chance.between(500, 20_000);
  return drawOutage(chance, ["Chain", "Task", "Pod", "ConfigMap"], from, lastsMs);
}

function tallyTasks(world: World, referee: Referee, { behaviours }: Program): void {
  for (const { kind, spec, status } of referee.all()) {
    if (kind !== "Task") continue;
    const { attempts = [], reason } = status ?? {};
    for (const { delivery, warm } of attempts) if (delivery) world.did(warm ? "warm attempt" : `${delivery} attempt`);
    if (attempts.some(({ worker }) => worker)) world.did("call on a worker");
    if (attempts.some((attempt) => attempt.reason === "Timeout")) world.did("timeout");
    if (reason === "Cached") world.did("cache hit");
    if (reason === "Withdrawn") world.did("withdrawal");
    const manner = behaviours.get(spec.service ?? "")?.child?.manner;
    if (manner) world.did(attempts.length > 1 ? "restarted parent" : `${manner} parent`);
  }
}

/** What a seed runs, and under which outage. */
export function scenarioOf(seed: number, program = generateProgram(new Chance(seed, "program"))) {
  return { program, outage: outageFor(program, new Chance(seed, "outage")) };
}

/** One seed: a generated workflow, run once or twice at a time by the real operator under faults. */
export async function simulate(seed: number, options: SimulationOptions = {}): Promise<Report> {
  const { program, outage } = scenarioOf(seed, options.program);
  const world = new World(seed, { outage, ...options });
  const { kube, clock } = world;
  const setup = world.chance("setup");
  const referee = new Referee(world, program);
  world.trace(() => JSON.stringify(program.spec));
  const node = new SimulatedNode({
    kube,
    clock,
    chance: world.chance("node"),
    losesPod: () => world.strikes("lostPod"),
    taskApi: (token, signal) => running.taskApi(token, signal),
    begin: (call) => referee.begin(call),
  });

  const pods = new Set<string>();
  void world.observe("Pod", (type, pod) => {
    world.trace(() => `${type} Pod ${pod.metadata.name} ${summary(pod)}`);
    pods[type === "DELETED" ? "delete" : "add"](pod.metadata.uid);
    referee.sawPod(pod);
    node.notice(type, pod);
  });
  for (const kind of RUN_KINDS) {
    void world.observe(kind, (type, object) => {
      const { metadata, spec } = object;
      world.trace(() => `${type} ${kind} ${metadata.name} ${summary(object)}`);
      if (type === "DELETED") referee.sawDeletion(object);
      else referee.sawRunnable(object);
      if (kind === "Workflow" ? spec.cancel : lineageOf(object)?.role === "main" && isFinished(object))
        world.outage.sawEnding();
      if (object.kind === "Task" && object.status?.reason === "AwaitingApproval" && !object.spec.decision) {
        const approve = () => kube.patch("Task", NAMESPACE, metadata.name, { spec: { decision: { approved: true } } });
        clock.after(setup.between(1, 3000), () => void approve().catch(() => {}));
      }
    });
  }
  void world.observe("ConfigMap", (_type, entry) => referee.sawCacheEntry(entry), `${LABEL.role}=cache`);

  const running = world.startOperator({
    pods: {
      delivery: setup.pick(["attach", "attach", "mount"]),
      cleanup: setup.pick(["Always", "OnSuccess"]),
      cleanupDelay: setup.pick(["0s", "1m"]),
    },
    runs: { historyDelay: setup.pick(["0s", "0s", "1s"]) },
    concurrency: setup.pick([1, 16]),
  });

  const names = setup.odds(0.25) && !program.large ? ["first", "second"] : ["first"];
  const busy = new Set(names);
  for (const name of names)
    void new User(world, referee, program, name, options.habits).operate().then(() => busy.delete(name));
  const unfinished = (): Runnable[] => referee.all().filter((object) => !isFinished(object));
  await world.eventually(
    () => busy.size === 0 && unfinished().length === 0,
    "nothing is left unfinished",
    () =>
      unfinished()
        .map((object) => `\n${object.metadata.name} ${summary(object)}`)
        .join(""),
  );
  referee.judgeChildren();
  tallyTasks(world, referee, program);
  for (const feature of FEATURES) if (JSON.stringify(program.spec).includes(feature)) world.did(feature);
  const watched = (): Runnable[] => referee.all().filter((object) => !isLabelledFinished(object));
  if (setup.odds(0.3))
    await world.eventually(
      () => watched().length === 0,
      "finished runs leave the watches",
      () => `${watched().map(({ metadata }) => metadata.name)}`,
    );
  for (const name of names) {
    referee.deletedRuns.add(name);
    await kube.delete("Workflow", NAMESPACE, name);
  }
  await world.eventually(
    () => pods.size === 0,
    "no pod outlives its run",
    () => `${pods.size} pods are left`,
  );
  running.release();
  return world.report;
}
