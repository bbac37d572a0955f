import type { Step } from "../../api/resources.ts";
import { evaluate } from "../../engine/expression.ts";
import { argumentsOf, type Caller, calleeOf, callStep } from "./call.ts";
import type { Field } from "./field.ts";
import { ERRORS } from "./outcomes.ts";
import type { Template } from "./template.ts";
import { computed, expression, literal, type Scope, type Value } from "./value.ts";

/** Argo's exit handlers have no time limit of their own. */
export const HANDLER_TIMEOUT = "7d";

const statusOf = (phase: string): Value => ({ ...literal(phase), isWord: true });

export const RUNNING = statusOf("Running");

/** The status of a call that has ended, as `finally` sees it. A steps template has never erred. */
export function endedStatus(callee: Template | undefined): Value {
  const failed = callee?.definition.body === "steps" ? '"Failed"' : `outcome.reason in ${ERRORS} ? "Error" : "Failed"`;
  const cel = `outcome.phase == "Succeeded" ? "Succeeded" : ${failed}`;
  return { ...computed(cel), known: ["Succeeded", "Failed", "Error"], isWord: true };
}

export interface Hooks {
  /** Those whose condition holds while the call runs. */
  beside: Step[];
  /** Those whose condition can hold once it has ended. */
  after: Step[];
  exit?: Step;
}

function hookCall(name: string, hook: Field, scope: Scope, caller: Caller): Step | undefined {
  const callee = calleeOf(hook, caller);
  if (!callee) return undefined;
  const given = argumentsOf(hook.get("arguments"), callee, scope, caller.project);
  const renamed = [...callee.outputs.values()].map((output) => [
    output.name,
    caller.names.of(`hook ${name} ${output.name}`, `${name}_${output.name}`),
  ]);
  return {
    ...callStep(callee, given, hook, scope, caller),
    as: renamed.length > 0 ? Object.fromEntries(renamed) : undefined,
  };
}

/**
 * The `onExit` and `hooks` of a step or of a workflow, given the variables while it runs and after it. `endedAs` gives
 * them for one known status, so that a hook which runs only after a success can read the step's outputs.
 */
export function hooksOf(
  owner: Field,
  during: Scope,
  afterwards: Scope,
  caller: Caller,
  endedAs?: (status: Value) => Scope,
): Hooks {
  const hooks: Hooks = { beside: [], after: [] };
  const [written, onExit] = [new Map(owner.get("hooks").entries()), owner.get("onExit")];
  if (onExit.text() && written.has("exit")) onExit.refuse("there is an exit hook too; keep one of them");
  else if (!onExit.empty) written.set("exit", onExit.assemble({ template: onExit }));
  for (const [name, hook] of written) {
    const condition = hook.get("expression");
    const source = condition.text();
    const test = (scope: Scope): string | undefined => (source ? expression(source, condition, scope)?.cel : undefined);
    const atStart = name === "exit" ? { value: false } : evaluate(test(during) ?? "null", new Map());
    const runsBeside = "value" in atStart && atStart.value === true;
    if (!("value" in atStart) || typeof atStart.value !== "boolean")
      condition.refuse(
        `a hook can start only by the status of its own step or workflow; make ${name} a step with when`,
      );
    const skips = (scope: Scope): boolean => {
      const answer = evaluate(test(scope) ?? "null", new Map());
      return "value" in answer && answer.value === false;
    };
    const needsSuccess = endedAs && ["Failed", "Error"].every((phase) => skips(endedAs(statusOf(phase))));
    const seen = runsBeside ? during : needsSuccess ? endedAs(statusOf("Succeeded")) : afterwards;
    const call = hookCall(name, hook, seen, caller);
    if (!call) continue;
    if (name === "exit") hooks.exit = { ...call, when: test(afterwards) };
    // Argo overlooks the failure of such a hook.
    else if (runsBeside) hooks.beside.push({ ...call, continueOnFailure: true });
    else hooks.after.push({ ...call, when: test(afterwards), continueOnFailure: true });
  }
  return hooks;
}

export const withBeside = (call: Step, { beside }: Hooks): Step =>
  beside.length === 0 ? call : { parallel: [call, ...beside].map((step) => ({ chain: [step] })), failFast: false };
