import { type Caller, calleeOf } from "./call.ts";
import type { Field } from "./field.ts";
import { isLoop } from "./loop.ts";
import { celName, type Names } from "./names.ts";
import { ERRORS, factsOf } from "./outcomes.ts";
import type { Template } from "./template.ts";
import { computed, named, orElseOf, quote, type Scope, type Value } from "./value.ts";
import { globalWishes, isGlobalOutput, unknownVariable } from "./variables.ts";

/** A step or a task, as the steps after it see it. */
export class Called {
  readonly field: Field;
  /** Argo's name for it, and Baton's. */
  readonly name: string;
  readonly label: string;
  readonly callee: Template | undefined;
  readonly isLoop: boolean;
  readonly hasWhen: boolean;
  /** Set for a task that `depends` may leave out: the condition on which it does. */
  omittedIf?: string;
  /** The steps after it may run although it has failed. */
  isTolerated = false;
  /** Even so, its failure fails the template in the end. */
  isFatal = false;
  /** Some task asks whether any or none of its items succeeded. */
  isCounted = false;
  readonly #names: Names;

  constructor(field: Field, labels: Names, caller: Caller) {
    this.field = field;
    this.name = field.get("name").text() ?? "";
    this.label = labels.of(`step ${this.name}`, this.name);
    this.callee = calleeOf(field, caller);
    this.isLoop = isLoop(field);
    this.hasWhen = !field.get("when").empty;
    this.#names = caller.names;
  }

  get maySkip(): boolean {
    return this.hasWhen || this.omittedIf !== undefined;
  }

  get mayBeEmpty(): boolean {
    return this.isLoop && this.field.get("withItems").empty;
  }

  /** Why its status is not known, if its `when` may skip every item: in Baton that ends as a loop with no items does. */
  get unclearStatus(): string | undefined {
    return this.mayBeEmpty && /\bitem\b/.test(String(this.field.get("when").value))
      ? `Argo skips ${this.name} if it has no items, but not if its when skips them all, and Baton cannot tell these apart`
      : undefined;
  }

  get isSure(): boolean {
    return !this.maySkip && !this.isTolerated && !this.isLoop;
  }

  /** A composite service stands between the step and its template. */
  get isWrapped(): boolean {
    return !this.field.get("onExit").empty || !this.field.get("hooks").empty;
  }

  /** For a loop that is counted: the name of a list that has null for each item that did not succeed. */
  get succeeded(): string | undefined {
    return this.isCounted ? this.nameOf("succeeded") : undefined;
  }

  /** The name in the bag of one of its results. */
  nameOf(key: string): string {
    if (isGlobalOutput(key) && !this.isLoop) return this.#names.of(key, ...globalWishes(key));
    return this.#names.of(`step ${this.name} ${key}`, `${this.label}_${this.callee?.outputs.get(key)?.name ?? key}`);
  }

  /** The workflow's outputs that it sets. */
  get globalOutputs(): string[] {
    return [...(this.callee?.outputs.keys() ?? [])].filter(isGlobalOutput);
  }

  #status(): Value {
    const facts = factsOf(this.label);
    const cases = [
      this.omittedIf && `${this.omittedIf} ? "Omitted"`,
      // For Argo a loop with no items is skipped, and one whose items are all skipped has succeeded.
      this.isLoop && this.hasWhen && `${facts}.phase == "Skipped" ? "Succeeded"`,
      this.mayBeEmpty && `${facts}.phase == "Succeeded" && ${facts}.startedAt == null ? "Skipped"`,
      this.isTolerated && this.callee?.isPod && `${facts}.reason in ${ERRORS} ? "Error"`,
    ];
    return { ...computed([...cases.filter(Boolean), `${facts}.phase`].join(" : ")), isWord: true };
  }

  /** A loop's list, without the items that were skipped or failed. */
  #gathered(key: string): Value {
    const list = `${celName(this.nameOf(key))}.filter(each, each != null)`;
    const parsed = `${list}.map(each, fromJson(each))`;
    // Argo reads each result as JSON, and output parameters only if all are lists or objects.
    const json = key === "result" ? parsed : `${list}.all(each, each.matches(r"^\\s*[\\[{]")) ? ${parsed} : ${list}`;
    return { ...computed(`toJson(${json})`), json, samples: key === "result" ? [] : ['["0"]'] };
  }

  /** A loop's output parameters, as one object for each item. */
  #allGathered(callee: Template): Value | { why: string } {
    const lists = [...callee.outputs]
      .filter(([key]) => key.startsWith("parameters."))
      .map(([key]) => [key.slice("parameters.".length), celName(this.nameOf(key))] as const)
      .sort(([a], [b]) => (a < b ? -1 : 1));
    const first = lists[0]?.[1];
    if (!this.isLoop || !first) return { why: "only a loop over a template with output parameters has this" };
    const fields = lists.map(([name, list]) => `${quote(name)}: ${list}[at]`).join(", ");
    const json = `range(size(${first})).filter(at, ${first}[at] != null).map(at, {${fields}})`;
    return { ...computed(`toJson(${json})`), json, samples: ['[{"0":"0"}]'] };
  }

  #output(key: string, callee: Template, mayHaveFailed: boolean): Value | { why: string } {
    if (key === "parameters") return this.#allGathered(callee);
    const hasResult = callee.isPod || callee.definition.body === "http";
    const output = key === "result" && hasResult ? callee.addOutput(key, key) : callee.outputs.get(key);
    if (!output) return { why: `${callee.definition.name} has no output ${key}` };
    if (this.isLoop) return output.file ? { why: "Argo gathers no artifacts from a loop" } : this.#gathered(key);
    if (mayHaveFailed)
      return {
        why: `Argo keeps the outputs of a step that failed, and Baton does not; have ${this.name} succeed, and give its outcome as an output`,
      };
    const name = this.nameOf(key);
    if (!this.maySkip && !output.optional) return named(name);
    if (output.fallback === undefined) return { ...named(name), orElse: orElseOf(name) };
    return { ...computed(orElseOf(name)(quote(output.fallback))), known: [output.fallback] };
  }

  /** `field` is what follows `steps.NAME.`. */
  read(field: string, mayHaveFailed: boolean): Value | { why: string } {
    const { callee } = this;
    const facts = factsOf(this.label);
    if (field === "status") return this.unclearStatus ? { why: this.unclearStatus } : this.#status();
    if (field === "startedAt" || field === "finishedAt")
      return computed(`timestamp(${facts}.${field}).format("%Y-%m-%dT%H:%M:%SZ")`);
    if (
      field === "exitCode" &&
      callee?.isPod &&
      !this.isLoop &&
      !this.isWrapped &&
      !callee.hasLaterOutputs &&
      !callee.isPreparedFor
    )
      return computed(`string(${facts}.exitCode)`);
    if (!field.startsWith("outputs.")) return { why: `Baton does not give the ${field} of this step` };
    // Its own place is open already.
    return callee ? this.#output(field.slice("outputs.".length), callee, mayHaveFailed) : computed('""');
  }
}

/** Adds the steps that have ended, and the workflow's outputs that they have set. */
export function scopeAfter(
  earlier: readonly Called[],
  outer: Scope,
  { project, names }: Caller,
  mayHaveFailed = (called: Called): boolean => called.isTolerated,
): Scope {
  return (variable) => {
    if (isGlobalOutput(variable)) {
      project.outputsRead.add(variable);
      const isSet = earlier.some(({ globalOutputs, isSure }) => isSure && globalOutputs.includes(variable));
      return isSet ? named(names.of(variable, ...globalWishes(variable))) : outer(variable);
    }
    const [, name, field] = /^(?:steps|tasks)\.([^.]+)\.(.+)$/.exec(variable) ?? [];
    if (field === undefined) return outer(variable);
    const called = earlier.findLast((each) => each.name === name);
    return called ? called.read(field, mayHaveFailed(called)) : unknownVariable(variable);
  };
}
