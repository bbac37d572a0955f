import { canonicalJson, type JsonObject } from "../../../operator/api/json.ts";
import { API_VERSION } from "../../../operator/api/names.ts";
import { isFinal, lineageOf, rootOf, type Workflow } from "../../../operator/api/resources.ts";
import { type Clock, sleep } from "../../../operator/kube/clock.ts";
import type { Kube } from "../../../operator/kube/port.ts";
import type { Chance } from "./chance.ts";
import { evaluate } from "./evaluate.ts";
import { FINALLY_SERVICE, type Program } from "./generate.ts";
import type { Referee } from "./referee.ts";

export const NAMESPACE = "sim";

export interface UserWorld {
  kube: Kube;
  clock: Clock;
  chance: Chance;
  program: Program;
  referee: Referee;
  /** Resolves at the next change to any Workflow. */
  change(): Promise<void>;
  did(action: string): void;
}

async function resultsOf(kube: Kube, { status }: Workflow): Promise<JsonObject> {
  const results: JsonObject = {};
  for (const name of status?.resultsRefs ?? []) {
    const { data = {} } = (await kube.get("ConfigMap", NAMESPACE, name)) ?? {};
    for (const [key, text] of Object.entries(data)) results[key] = JSON.parse(text);
  }
  return results;
}

async function judgeEnding({ kube, program, referee }: UserWorld, run: Workflow, round: number): Promise<void> {
  const { metadata, spec, status = {} } = run;
  const expected = evaluate(program, round > 0);
  const said = (): string => `${metadata.name} ended ${status.phase} (${status.reason}: ${status.message})`;
  const ours = referee.all().filter((object) => rootOf(object).uid === metadata.uid);
  const busy = [...referee.working].find((call) => call.run === metadata.name);
  referee.require(!busy, "nothing works after its run ends", () => `${busy?.task}; ${said()}`);

  if (spec.finally && status.catalog) {
    const calls = referee.calls.filter((call) => call.run === metadata.name && call.service === FINALLY_SERVICE);
    const seen = (calls.at(-1)?.args.outcome as JsonObject | undefined)?.phase;
    const count = ours.filter((object) => object.kind === "Task" && object.spec.service === FINALLY_SERVICE).length;
    const outcome = status.reason === "FinallyFailed" ? "Succeeded" : status.phase;
    referee.require(seen === outcome, "finally sees the outcome", () => `it saw ${seen}; ${said()}`);
    referee.require(count <= round + 1, "finally runs once per ending", () => `${count} times; ${said()}`);
  }
  if (spec.cancel && status.phase === "Cancelled") return;
  // A cancel that overtakes a retry calls it off, and the earlier failure stands.
  const main = ours.find((object) => lineageOf(object)?.role === "main");
  if (
    spec.cancel &&
    status.phase === "Failed" &&
    main?.status?.phase === "Failed" &&
    (main.status.retryCount ?? 0) < round
  )
    return;

  referee.require(status.phase === expected.phase, "the same outcome", () => `${said()}, not ${expected.phase}`);
  if (status.phase === "Failed")
    referee.require(expected.culprits.has(status.cause?.service ?? ""), "the right root cause", said);
  if (!expected.results || status.phase !== expected.phase) return;
  const [actual, wanted] = [await resultsOf(kube, run), expected.results].map(canonicalJson);
  const short = (text = ""): string => text.replace(/@{9,}/g, "…");
  referee.require(actual === wanted, "the same results", () => `${short(actual)}, not ${short(wanted)}`);
}

/** Submits the program, perhaps suspends, cancels, retries or deletes it, and judges each ending. */
export async function operate(world: UserWorld, name: string): Promise<void> {
  const { kube, clock, chance, program, referee, change, did } = world;
  const control = async (action: string, spec: JsonObject): Promise<void> => {
    did(action);
    await kube.patch("Workflow", NAMESPACE, name, { spec });
  };
  const pause = (): Promise<void> => sleep(clock, chance.between(0, chance.pick([50, 2000, 8000])));
  const ended = (round: number): Workflow | undefined => {
    const run = referee.latest("Workflow", name) as Workflow | undefined;
    return isFinal(run?.status?.phase) && (run?.status?.retryCount ?? 0) === round ? run : undefined;
  };

  await pause();
  const metadata = { namespace: NAMESPACE, name };
  await kube.create("Workflow", { apiVersion: API_VERSION, kind: "Workflow", metadata, spec: program.spec });
  for (let round = 0; ; round++) {
    const [suspends, cancels] = [chance.odds(0.1), chance.odds(0.2)];
    for (const suspend of suspends ? [true, null] : []) {
      await pause();
      await control("suspend", { suspend });
    }
    if (chance.odds(0.06)) {
      await pause();
      did("delete");
      return kube.delete("Workflow", NAMESPACE, name);
    }
    if (cancels) await pause();
    if (cancels && !ended(round)) await control("cancel", { cancel: true });
    while (!ended(round)) await change();
    const run = ended(round) as Workflow;
    did(`ending ${run.status?.phase}`);
    await judgeEnding(world, run, round);
    if (run.status?.phase === "Succeeded" || round === 2 || chance.odds(0.25 + round / 2)) return;
    await pause();
    referee.repaired.add(name);
    await control("retry", { retryCount: round + 1, cancel: null });
  }
}
