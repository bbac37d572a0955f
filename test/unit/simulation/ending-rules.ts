import { canonicalJson, type JsonObject } from "../../../operator/api/json.ts";
import { lineageOf, type Workflow } from "../../../operator/api/resources.ts";
import { callId } from "./behaviour.ts";
import { evaluate } from "./evaluate.ts";
import { judgeFinally } from "./finally-rules.ts";
import type { Program } from "./generate.ts";
import type { Referee } from "./referee.ts";
import { LAG_MS, NAMESPACE, type World } from "./world.ts";

async function resultsOf({ kube }: World, { status }: Workflow): Promise<JsonObject> {
  const results: JsonObject = {};
  for (const name of status?.resultsRefs ?? []) {
    const { data = {} } = (await kube.get("ConfigMap", NAMESPACE, name)) ?? {};
    for (const [key, text] of Object.entries(data)) results[key] = JSON.parse(text);
  }
  return results;
}

/** Compares a run that has just ended with the evaluation of its program. */
export async function judgeEnding(world: World, referee: Referee, program: Program, run: Workflow): Promise<void> {
  const { metadata, spec, status = {} } = run;
  const round = status.retryCount ?? 0;
  const expected = evaluate(program, metadata.name, round > 0);
  const said = (): string => `${metadata.name} ended ${status.phase} (${status.reason}: ${status.message})`;
  const gaveUp = judgeFinally(world, referee, run, said);
  // A parent that may not tell its children to stop ends first, and they stop when they see that.
  const now = world.clock.now();
  const wasRefused =
    gaveUp || (spec.cancel && world.outage.refuses("update") && world.outage.overlapMs(now - LAG_MS, now) > 0);
  const busy = [...referee.working].find((call) => call.run === metadata.name);
  world.require(!busy || wasRefused, "nothing works after its run ends", () => `${busy?.task}; ${said()}`);

  if (spec.cancel && status.phase === "Cancelled") return;
  // A cancel that overtakes a retry calls it off, and the earlier failure stands.
  const main = referee.ofRun(metadata.name).find((object) => lineageOf(object)?.role === "main")?.status;
  if (spec.cancel && status.phase === "Failed" && main?.phase === "Failed" && (main.retryCount ?? 0) < round) return;

  const phase = gaveUp ? "Failed" : expected.phase;
  world.require(status.phase === phase, "the same outcome", () => `${said()}, not ${phase}`);
  if (status.phase === "Failed" && !(gaveUp && expected.results))
    world.require(expected.culprits.has(status.cause?.service ?? ""), "the right root cause", said);
  // The call may have been made by the other run, and cached.
  const made = new Set(referee.calls.map(({ service, args }) => callId(service, args)));
  const missing = expected.certainCalls.find((id) => !made.has(id));
  world.require(!missing, "what no failure withdraws is run", () => `${missing?.slice(0, 200)}; ${said()}`);
  if (!expected.results || status.phase !== phase) return;
  const [actual, wanted] = [await resultsOf(world, run), expected.results].map(canonicalJson);
  const short = (text = ""): string => text.replace(/@{9,}/g, "…");
  world.require(actual === wanted, "the same results", () => `${short(actual)}, not ${short(wanted)}`);
}
