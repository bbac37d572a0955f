import type { Attempt, Pod } from "../../api/resources.ts";
import { failure } from "../../engine/progress.ts";
import { endAfterExit } from "../../pods/ending.ts";
import { framePrefix } from "../../pods/frames.ts";
import { exitOutcome, needsLog, type PodOutcome } from "../../pods/outcome.ts";
import { Output } from "../../pods/output.ts";
import type { PodState, Trouble } from "../../pods/state.ts";
import { acknowledges } from "../../pods/template.ts";
import type { Work } from "../executor.ts";
import type { PodContext } from "./context.ts";
import { withEarlierFrames } from "./merge-output.ts";
import { troubleInEvents } from "./pod-events.ts";
import { undelivered } from "./receipt.ts";

type Exited = Extract<PodState, { state: "exited" }>;

const LOG_PATIENCE_MS = 60_000;
/** The last words of every bootstrap on a node that gives containers no standard input. */
const NO_INPUT = "standard input ended before a call arrived";

const hasResults = ({ frames, markedResults }: Output): boolean =>
  frames.complete.result !== undefined || markedResults !== undefined;

/** What the exit code and the output say. The log is read only if the termination message does not say enough. */
async function outcomeOf(
  { logs, clock }: PodContext,
  { task, service }: Work,
  attempt: Attempt,
  pod: Pod,
  { exit }: Exited,
): Promise<[PodOutcome, Output]> {
  const prefix = framePrefix(task.metadata.uid, attempt.number);
  const message = new Output(prefix);
  for (const line of (exit.message ?? "").split("\n")) message.frames.read(line);
  if (!needsLog(service, exit, message)) return [exitOutcome(service, exit, message), message];
  try {
    const { output, hasGap } = await logs.read(pod, prefix);
    // Results that are missing from a log with a gap may have been in it.
    output.frames.sawResult ||= hasGap && !hasResults(output);
    return [exitOutcome(service, exit, withEarlierFrames(output, message)), output];
  } catch (error) {
    const heard = logs.heard(pod.metadata.namespace, pod.metadata.name);
    const output = withEarlierFrames(heard?.output ?? message, message);
    if (exit.exitCode === 0 && clock.now() < Date.parse(exit.finishedAt ?? "") + LOG_PATIENCE_MS) throw error;
    if (exit.exitCode !== 0 || (heard?.isUnbroken && hasResults(output)))
      return [exitOutcome(service, exit, output), output];
    return [failure("ResultsLost", `its log could not be read: ${(error as Error).message}`), output];
  }
}

/**
 * A pod that is evicted for its own use of storage, and then exits with 0, is reported as Succeeded with no reason.
 * An ordinary exit is mostly seen before that phase, and so costs no request.
 */
async function unreportedEviction(context: PodContext, pod: Pod): Promise<Trouble | undefined> {
  if (acknowledges(pod) || pod.status?.phase !== "Succeeded") return undefined;
  const event = await troubleInEvents(context, pod, "Evicted");
  return event && { ...event, message: `Pod ${pod.metadata.name} was stopped: ${event.message}` };
}

/** How the attempt of a container that has exited ended, and the output that shows it. */
export async function afterExit(
  context: PodContext,
  work: Work,
  attempt: Attempt,
  pod: Pod,
  state: Exited,
): Promise<[PodOutcome, Output]> {
  const [outcome, output] = await outcomeOf(context, work, attempt, pod, state);
  const hadNoInput = attempt.delivery === "attach" && !output.frames.received && output.lastLine().endsWith(NO_INPUT);
  if (hadNoInput && !state.disruption) return [undelivered(NO_INPUT, { mayHaveRun: false }), output];
  const disruption = state.disruption ?? (await unreportedEviction(context, pod));
  return [endAfterExit(pod, { exit: state.exit, disruption }, outcome, output), output];
}
