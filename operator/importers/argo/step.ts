import { DEFAULT_MAX_PARALLEL, LIMITS } from "../../api/limits.ts";
import type { Step } from "../../api/resources.ts";
import { readsName } from "../../engine/expression.ts";
import { argumentsOf, type Caller, calleeOf, callStep } from "./call.ts";
import type { Called } from "./called.ts";
import type { Field } from "./field.ts";
import { loopOf } from "./loop.ts";
import { computed, grouped, type Scope } from "./value.ts";
import { whenOf } from "./when.ts";

/** Argo's exit handlers have no time limit of their own. */
export const HANDLER_TIMEOUT = "7d";
export const OUTCOME = 'outcome.phase == "Succeeded" ? "Succeeded" : "Failed"';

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

/** The exit handler of a step or of a workflow, as a hook. Other hooks are left to a person. */
export function exitHookOf(owner: Field): Field | undefined {
  for (const [name, hook] of owner.get("hooks").entries())
    if (name !== "exit")
      hook.refuse(
        `Baton has no hook that watches a condition, as ${name} does; make it a step with when, or a step of finally`,
      );
  const [hook, onExit] = [owner.get("hooks", "exit"), owner.get("onExit")];
  if (onExit.empty) onExit.take();
  if (hook.present && !onExit.empty) onExit.refuse("there is an exit hook too; keep one of them");
  return hook.present ? hook : onExit.empty ? undefined : onExit.assemble({ template: onExit });
}

export function hookStep(hook: Field, scope: Scope, caller: Caller): Step | undefined {
  const callee = calleeOf(hook, caller);
  if (!callee) return undefined;
  const call = callStep(callee, argumentsOf(hook.get("arguments"), callee, scope, caller.project), hook, scope, caller);
  const condition = hook.get("expression");
  const when = condition.empty ? undefined : whenOf(condition.holding(`{{=${condition.text()}}}`), scope);
  return { ...call, when };
}

/** A composite service runs the call, and then the hook however that ended. Argo overlooks a hook's failure. */
function withHook(call: Step, hook: Field, called: Called, scope: Scope, caller: Caller): Step {
  const hookScope: Scope = (variable) => {
    const [, name, field] = /^(?:steps|tasks)\.([^.]+)\.(.+)$/.exec(variable) ?? [];
    if (name !== called.name) return scope(variable);
    if (field === "status") return { ...computed(OUTCOME), isWord: true };
    return called.read(field ?? "", true);
  };
  const handler = hookStep(hook, hookScope, caller);
  if (!handler) return call;
  const results = [...(called.callee?.outputs ?? [])].map(([key, output]) => [
    called.nameOf(key, output),
    { type: output.file ? "file" : "string" },
  ]);
  const service = caller.addService(`hook ${called.name}`, `${called.label}-with-exit`, {
    params: { "*": {} },
    results: results.length > 0 ? Object.fromEntries(results) : undefined,
    chain: [call],
    finally: [{ ...handler, continueOnFailure: true }],
    finallyTimeout: HANDLER_TIMEOUT,
  });
  return { service };
}

/** A step or a task. `gate` is a condition that comes before its own `when`. */
export function stepOf(called: Called, outer: Scope, caller: Caller, pace: Pace, gate?: string): Step {
  const { field, label, callee } = called;
  if (!callee) return { name: label, service: "missing" };
  const item = called.isLoop ? caller.names.of("item", "item") : "";
  const loop = loopOf(field, outer, item);
  const scope = loop?.scope ?? outer;
  const when = whenOf(field.get("when"), scope);
  const given = argumentsOf(field.get("arguments"), callee, scope, caller.project);
  const renamed = [...callee.outputs]
    .map(([key, output]) => [output.name, called.nameOf(key, output)])
    .filter(([from, to]) => from !== to);
  let call: Step = {
    ...callStep(callee, given, field, scope, caller),
    as: renamed.length > 0 ? Object.fromEntries(renamed) : undefined,
  };
  const hook = exitHookOf(field);
  if (hook) call = withHook(call, hook, called, scope, caller);
  const { service, ...rest } = call;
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
