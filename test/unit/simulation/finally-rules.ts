import type { Json, JsonObject } from "../../../operator/api/json.ts";
import { LABEL } from "../../../operator/api/names.ts";
import {
  lineageOf,
  ownerOf,
  type Runnable,
  rootOf,
  type Task,
  type Workflow,
} from "../../../operator/api/resources.ts";
import { callId, receiptOf, resultsOf } from "./behaviour.ts";
import { FINALLY_SERVICE, FINALLY_TIMEOUT_MS, type Program } from "./generate.ts";
import { REFUSAL } from "./outage.ts";
import type { Referee } from "./referee.ts";
import type { Call } from "./simulated-node.ts";
import { LAG_MS, type World } from "./world.ts";

const isCleanUp = (object: Runnable): object is Task =>
  object.kind === "Task" && object.spec.service === FINALLY_SERVICE;

/** Requires that `finally` ran, or that the status says why not. Answers whether the run gave up on it. */
export function judgeFinally(world: World, referee: Referee, run: Workflow, said: () => string): boolean {
  const { metadata, spec, status = {} } = run;
  const { message = "", retryCount: round = 0 } = status;
  if (!spec.finally) return false;
  const rule = "finally runs, or the status says why not";
  if (!status.catalog) {
    world.require(message.includes("finally did not run: the run had not started"), rule, said);
    return false;
  }
  const [began, ended] = [Date.parse(status.retriedAt ?? status.startedAt ?? ""), Date.parse(status.finishedAt ?? "")];
  const tasks = referee.ofRun(metadata.name).filter(isCleanUp);
  world.require(tasks.length <= round + 1, "finally runs once per ending", () => `${tasks.length} times; ${said()}`);

  // A cancel that overtakes a retry leaves the ending as it was, and what `finally` did for it stands.
  const main = referee.ofRun(metadata.name).find((object) => lineageOf(object)?.role === "main");
  const task = tasks.findLast(({ spec }) => (spec.retryCount ?? 0) >= (main?.status?.retryCount ?? 0));
  const call = referee.calls.findLast((each) => each.task === task?.metadata.name && referee.finished.has(each));
  const trouble = /^finally.*/ms.exec(message)?.[0] ?? "";
  if (call && task?.status?.phase === (trouble ? "Failed" : "Succeeded") && !REFUSAL.test(trouble)) {
    const seen = (call.args.outcome as JsonObject).phase;
    const outcome = status.reason === "FinallyFailed" ? "Succeeded" : status.phase;
    world.require(seen === outcome, "finally sees the outcome", () => `it saw ${seen}; ${said()}`);
    return false;
  }
  world.did("finally given up");
  // Once `finally` has begun, it may simply run out of the time that the outage has left it.
  // Nor can the run learn of a refusal from a Chain or Task whose status is refused too.
  const isUnknown = task?.status?.attempts?.length || world.outage.refuses("updateStatus");
  const explained = isUnknown ? trouble : trouble.startsWith("finally did not run") && REFUSAL.test(trouble);
  world.require(explained, rule, said);
  const refusedMs = world.outage.overlapMs(began, ended);
  world.require(refusedMs > FINALLY_TIMEOUT_MS - LAG_MS, "finally waits for a refusal to pass", said);
  return true;
}

const hasStandingSuccess = (task: Runnable | undefined): boolean =>
  task?.status?.phase === "Succeeded" && !task.metadata.labels?.[LABEL.superseded];

/** Whether a result of a Task that succeeded is promised to `finally`: each composite on the way up must return it. */
function reachesFinally(referee: Referee, { spec }: Program, task: Task, name: string): boolean {
  let failedBelow = false;
  for (const above of referee.ancestors(task)) {
    const succeeded = above.status?.phase === "Succeeded";
    if (above.kind === "Task") {
      const { chain, returns } = spec.services?.[above.spec.service ?? ""] ?? {};
      // A composite that succeeded has said what it returns.
      if (!chain || !returns?.includes(name) || (succeeded && failedBelow)) return false;
    }
    failedBelow ||= !succeeded;
  }
  return true;
}

/** Requires that a call of `finally` has the receipt of each call that succeeded, and none of a call that did not. */
export function judgeFinallyArguments(world: World, referee: Referee, program: Program, { run, args }: Call): void {
  const receiptFor = ({ service, args }: Call): Json =>
    resultsOf(callId(service, args), [receiptOf(service)])[receiptOf(service)] as Json;
  const given = (name: string): unknown[] => [args[name] as unknown].flat(9).filter((value) => value != null);
  const succeeded = [...referee.finished].filter(
    (call) => call.run === run && hasStandingSuccess(referee.latest("Task", call.task)),
  );
  for (const call of succeeded) {
    const [task, name] = [referee.latest("Task", call.task) as Task, receiptOf(call.service)];
    if (!call.returns.includes(name) || !reachesFinally(referee, program, task, name)) continue;
    if (referee.ancestors(task).some((above) => above.kind === "Chain" && above.status?.phase !== "Succeeded"))
      world.did("finally after a partial success");
    world.require(given(name).includes(receiptFor(call)), "finally sees what succeeded", () => `not ${call.task}`);
  }
  const issued = new Set<unknown>(succeeded.map(receiptFor));
  for (const name of Object.keys(args).filter((each) => each !== "outcome")) {
    const isTrue = given(name).every((value) => issued.has(value));
    world.require(isTrue, "finally sees only what succeeded", () => `${name} is ${JSON.stringify(args[name])}`);
  }
}

/** Requires that a composite which has just ended has run its `finally`. Its time for that outlasts any outage. */
export function judgeCompositeFinally(world: World, referee: Referee, { spec }: Program, task: Task): void {
  const { metadata, status = {} } = task;
  const [step] = spec.services?.[task.spec.service ?? ""]?.finally ?? [];
  const chains = referee.all().filter((object) => ownerOf(object)?.uid === metadata.uid);
  const body = chains.find((chain) => lineageOf(chain)?.role === "body");
  if (!step || !body || referee.deletedRuns.has(rootOf(task).name)) return;
  world.did(`finally of a composite that ${status.phase === "Succeeded" ? "succeeded" : "did not succeed"}`);
  const isItsOwn = (call: Call): boolean => {
    const [chain] = referee.ancestors(referee.latest("Task", call.task) as Task) as [Runnable];
    return (
      call.service === step.service &&
      chains.includes(chain) &&
      (chain.status?.startedAt ?? "") >= (body.status?.finishedAt ?? "~")
    );
  };
  const seen = ([...referee.finished].findLast(isItsOwn)?.args.outcome as JsonObject | undefined)?.phase;
  // A cancel can reach the composite just after its body has succeeded.
  const holds = seen === "Succeeded" ? body.status?.phase === "Succeeded" : seen && status.phase !== "Succeeded";
  world.require(
    holds,
    "a composite's finally runs",
    () => `${metadata.name} saw ${seen}, and ended: ${status.message}`,
  );
}
