import { DEFAULT_MAX_PARALLEL, LIMITS } from "../../api/limits.ts";
import type { Step } from "../../api/resources.ts";
import { readsName } from "../../engine/expression.ts";
import { callAround } from "./around.ts";
import { argumentsOf, type Caller, callStep } from "./call.ts";
import type { Called } from "./called.ts";
import { endedStatus, HANDLER_TIMEOUT, hooksOf, RUNNING, withBeside } from "./hooks.ts";
import { loopOf } from "./loop.ts";
import { grouped, type Scope, type Value } from "./value.ts";
import { whenOf } from "./when.ts";

/** How a template's steps share the cluster. */
export interface Pace {
  /** How many run at a time. */
  limit?: number;
  /** After a failure no more start. */
  failFast: boolean;
}

/** Argo starts everything at once, and goes on after a failure. `count` is undefined if it is not known. */
export function paced({ limit, failFast }: Pace, count: number | undefined): Pick<Step, "maxParallel" | "failFast"> {
  const most = Math.min(limit ?? Number.POSITIVE_INFINITY, LIMITS.maxParallel);
  const isNeeded = count === undefined || count > Math.min(most, DEFAULT_MAX_PARALLEL);
  return { maxParallel: isNeeded ? most : undefined, failFast: failFast ? undefined : false };
}

/** A composite service runs the call with its hooks, and for a loop that is counted says that it succeeded. */
function wrapped(call: Step, called: Called, scope: Scope, caller: Caller): Step {
  const withStatus =
    (status: Value): Scope =>
    (variable) => {
      const [, name, field] = /^(?:steps|tasks)\.([^.]+)\.(.+)$/.exec(variable) ?? [];
      if (name !== called.name) return scope(variable);
      if (field === "status") return status;
      if (called.isLoop) return { why: "the hook of a loop runs for each item, and can read only its status" };
      return called.read(field ?? "", status.literal !== "Succeeded");
    };
  const hooks = hooksOf(called.field, withStatus(RUNNING), withStatus(endedStatus(called.callee)), caller, withStatus);
  // Argo overlooks the failure of a step's exit hook.
  const handlers = [...hooks.after, ...(hooks.exit ? [{ ...hooks.exit, continueOnFailure: true }] : [])];
  const { succeeded } = called;
  if (handlers.length + hooks.beside.length === 0 && !succeeded) return call;
  const outputs = [...(called.callee?.outputs ?? [])].map(([key, output]) => ({ ...output, name: called.nameOf(key) }));
  const chain = [withBeside(call, hooks), ...(succeeded ? [{ args: { [succeeded]: "yes" } }] : [])];
  const wish = `${called.label}-${succeeded ? "item" : "with-hooks"}`;
  return callAround(
    { chain, ...(handlers.length > 0 && { finally: handlers, finallyTimeout: HANDLER_TIMEOUT }) },
    succeeded ? [...outputs, { name: succeeded }] : outputs,
    (service) => caller.addService(`around ${called.name}`, wish, service),
  );
}

/** A step or a task. `gate` is a condition that comes before its own `when`. */
export function stepOf(called: Called, outer: Scope, caller: Caller, pace: Pace, gate?: string): Step {
  const { field, label, callee } = called;
  if (!callee) {
    field.take();
    return { name: label, service: "missing" };
  }
  const item = called.isLoop ? caller.names.of("item", "item") : "";
  const loop = loopOf(field, outer, item);
  const scope = loop?.scope ?? outer;
  const when = whenOf(field.get("when"), scope);
  const given = argumentsOf(field.get("arguments"), callee, scope, caller.project);
  const renamed = [...callee.outputs]
    .map(([key, output]) => [output.name, called.nameOf(key)])
    .filter(([from, to]) => from !== to);
  const call: Step = {
    ...callStep(callee, given, field, scope, caller),
    as: renamed.length > 0 ? Object.fromEntries(renamed) : undefined,
  };
  const { service, ...rest } = wrapped(call, called, scope, caller);
  const step = (name: string, condition: string | undefined): Step => ({
    name,
    service,
    when: condition,
    ...(loop && { forEach: { item, in: loop.in }, ...paced(pace, loop.count) }),
    ...rest,
    continueOnFailure: called.isTolerated || undefined,
  });
  if (gate === undefined || when === undefined) return step(label, gate ?? when);
  if (!loop || !readsName(when, item)) return step(label, `${grouped(gate)} && ${grouped(when)}`);
  // The gate must be judged once, before the list is.
  const items = { ...step(`${label.slice(0, 50)}-items`, when), continueOnFailure: undefined };
  return { name: label, when: gate, graph: [items], continueOnFailure: called.isTolerated || undefined };
}

/** Which ways of failing a step's `continueOn` covers. */
export const continuesOn = ({ field }: Called): { failed: boolean; errored: boolean } => ({
  failed: field.get("continueOn", "failed").flag() ?? false,
  errored: field.get("continueOn", "error").flag() ?? false,
});
