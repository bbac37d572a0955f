import { type Json, own, parseJson } from "../api/json.ts";
import { formatCount, LIMITS } from "../api/limits.ts";
import type { Path, Problem } from "../api/problems.ts";
import type { Step, ValueRef } from "../api/resources.ts";
import type { Catalog } from "../api/stored.ts";
import { missingMessage, typeMessage, unresolvedMessage } from "./arguments.ts";
import { type Bag, bindParams, isBound, itemBag, referenceIn, sharedArgs, withArgs, withResults } from "./bag.ts";
import { type Caller, type CallStep, resolveStep, unknownServiceMessage } from "./catalog.ts";
import { declaredOutputs } from "./outputs.ts";
import { itemsProblem } from "./plan.ts";
import { whenProblem } from "./when.ts";

// Finds mistakes before a run starts. It walks the steps as a run would, with a stand-in for each result.

const UNKNOWN: ValueRef = { configMap: "" };

export interface KnownBag {
  bag: Bag;
  /** A `"*"` return may have added or replaced any name. */
  open: boolean;
}

export const unknownValues = (names: Iterable<string>): Bag => new Map([...names].map((name) => [name, UNKNOWN]));

export class StaticCheck {
  readonly problems: Problem[] = [];
  readonly #catalog: Catalog;
  readonly #caller: Caller;
  readonly #library: string | undefined;
  /** References that found nothing where they were written, and have not been reported yet. */
  readonly #waiting = new Map<string, { path: Path; wanted: string }>();

  constructor(catalog: Catalog, caller?: Caller, library?: string) {
    this.#catalog = catalog;
    this.#caller = caller;
    this.#library = library;
  }

  report(reason: Problem["reason"], path: Path, message: string): void {
    this.problems.push({ reason, path, message, ...(this.#library && { library: this.#library }) });
  }

  /** Lays args over the bag, noting where each reference was written. */
  args(bag: Bag, args: Record<string, Json> | undefined, path: Path): Bag {
    const after = withArgs(bag, args, "step");
    for (const [name, value] of Object.entries(args ?? {})) {
      const [ref, size] = [after.get(name), Buffer.byteLength(JSON.stringify(value))];
      if (!isBound(ref)) this.#waiting.set(name, { path: [...path, name], wanted: referenceIn(value) ?? name });
      if (size > LIMITS.valueBytes) {
        this.report(
          "InvalidArgument",
          [...path, name],
          `${formatCount(size)} bytes are over the limit of ${formatCount(LIMITS.valueBytes)} for a value`,
        );
      }
    }
    return after;
  }

  chain(steps: readonly Step[], start: KnownBag, pathOf: (index: number) => Path): KnownBag {
    return steps.reduce((before, step, index) => this.#step(step, before, pathOf(index)), start);
  }

  /** Reports the references that nothing in the chain ever answered. */
  end({ bag, open }: KnownBag): void {
    for (const [name, { path, wanted }] of this.#waiting) {
      if (!open && !isBound(bag.get(wanted)) && !isBound(bag.get(name))) {
        this.report("UnresolvedReference", path, unresolvedMessage(name, wanted, bag));
      }
    }
    this.#waiting.clear();
  }

  #step(step: Step, before: KnownBag, path: Path): KnownBag {
    const faultyWhen =
      step.when &&
      whenProblem(
        step.when,
        [...before.bag.keys(), ...(step.forEach && !before.bag.has(step.forEach.item) ? [step.forEach.item] : [])],
        before.open,
      );
    if (faultyWhen) this.report("InvalidSpec", [...path, "when"], faultyWhen);
    const shared = this.args(before.bag, sharedArgs(step), [...path, "args"]);
    if (step.forEach) this.#items(step.forEach.in, { ...before, bag: shared }, [...path, "forEach", "in"]);
    const seen = { ...before, bag: step.forEach ? itemBag(before.bag, step, UNKNOWN) : shared };
    const callable = !step.service || this.#call(step, seen, path);
    for (const [branch, { chain }] of (step.parallel ?? []).entries()) {
      this.chain(chain, seen, (index) => [...path, "parallel", branch, "chain", index]);
    }
    const outputs = declaredOutputs(this.#catalog, step, this.#caller);
    // After an unknown service, anything that seems missing may be its result.
    const dynamic = outputs.includes("*") || !callable;
    const uncertain = dynamic ? [...shared.keys()] : step.when ? Object.keys(sharedArgs(step)) : [];
    const changed = [
      ...uncertain.filter((name) => isBound(shared.get(name))),
      ...outputs.filter((name) => name !== "*"),
    ];
    const bag = withResults(shared, unknownValues(changed));
    if (bag.size <= LIMITS.namesPerBag) return { bag, open: before.open || dynamic };
    this.report("InvalidSpec", path, `the bag would hold ${bag.size} names, over the limit of ${LIMITS.namesPerBag}`);
    return { bag: new Map(), open: true };
  }

  #items(source: Json, { bag, open }: KnownBag, path: Path): void {
    const wanted = referenceIn(source);
    const ref = wanted === undefined ? undefined : bag.get(wanted);
    if (wanted !== undefined && !isBound(ref) && !open) {
      this.report("UnresolvedReference", path, unresolvedMessage("in", wanted, bag));
    }
    const items = wanted === undefined ? source : ref?.json === undefined ? [] : parseJson(ref.json);
    const problem = itemsProblem(items);
    if (problem) this.report("InvalidArgument", path, problem.message);
  }

  #call(step: CallStep, { bag, open }: KnownBag, path: Path): boolean {
    const target = resolveStep(this.#catalog, step, this.#caller);
    if (!target) {
      this.report(
        "UnknownService",
        [...path, "service"],
        unknownServiceMessage(this.#catalog, step.service ?? "", this.#caller, step.layer),
      );
      return false;
    }
    const { args, missing, unresolved } = bindParams(target.service.params, bag);
    for (const [param, wanted] of open ? [] : unresolved) {
      const written = this.#waiting.get(param)?.path ?? path;
      this.#waiting.delete(param);
      this.report("UnresolvedReference", written, `${target.name}: ${unresolvedMessage(param, wanted, bag)}`);
    }
    if (missing.length > 0 && !open) this.report("MissingArguments", path, missingMessage(target.name, missing));
    for (const [param, { json }] of args) {
      const wrongType =
        json !== undefined && typeMessage(target.name, param, own(target.service.params, param), parseJson(json));
      if (wrongType) this.report("InvalidArgument", path, wrongType);
    }
    return true;
  }
}
