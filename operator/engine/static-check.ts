import { hasFiles } from "../api/bundles.ts";
import { Graph } from "../api/graph.ts";
import { type Json, type JsonObject, own, parseJson } from "../api/json.ts";
import { formatCount, LIMITS } from "../api/limits.ts";
import { didYouMean, type Path, type Problem } from "../api/problems.ts";
import type { Step, ValueRef } from "../api/resources.ts";
import { allSteps, isArgsAlone, stepLabel } from "../api/steps.ts";
import type { Catalog } from "../api/stored.ts";
import { missingMessage, quoted, typeMessage, unresolvedMessage } from "./arguments.ts";
import {
  type Bag,
  bindParams,
  expressionIn,
  formulaIn,
  isBound,
  itemBag,
  namesNeeded,
  referenceIn,
  sharedArgs,
  UNKNOWN,
  withArgs,
  withCallArgs,
  withResults,
} from "./bag.ts";
import { batchRefusal } from "./batch.ts";
import { type Caller, type CallStep, resolveStep, unknownServiceMessage } from "./catalog.ts";
import { argExpressions, defaultsUsed } from "./compute.ts";
import { afterHint, ExpressionCheck, type KnownBag } from "./expression-check.ts";
import { itemOf, resultShape, shapeMessage, standIn } from "./file-check.ts";
import { bodyOutputs, computedNames, declaredOutputs } from "./outputs.ts";
import { itemsProblem } from "./plan.ts";
import { checkRetry } from "./settings-check.ts";

// Finds mistakes before a run starts. It walks the steps as a run would, with a stand-in for each result.

export const unknownValues = (names: Iterable<string>): Bag => new Map([...names].map((name) => [name, UNKNOWN]));

/** The steps that `steps.NAME` can ask about once this one has ended. */
const labelsIn = (step: Step): string[] => (step.forEach ? [step] : [...allSteps([step])]).map(stepLabel);

const mayGiveNothing = (step: Step): boolean =>
  [...allSteps([step])].some(({ when, continueOnFailure }) => when !== undefined || continueOnFailure);

export class StaticCheck {
  readonly problems: Problem[] = [];
  readonly #catalog: Catalog;
  readonly #caller: Caller;
  readonly #library: string | undefined;
  readonly #hasFiles: boolean;
  readonly #expressions = new ExpressionCheck((reason, path, message) => this.report(reason, path, message));
  /** References that found nothing where they were written, and have not been reported yet. */
  readonly #waiting = new Map<string, { path: Path; wanted: string }>();

  constructor(catalog: Catalog, caller?: Caller, library?: string) {
    this.#catalog = catalog;
    this.#caller = caller;
    this.#library = library;
    this.#hasFiles = catalog.values().some((layers) => layers.some(({ service }) => hasFiles(service)));
  }

  report(reason: Problem["reason"], path: Path, message: string): void {
    this.problems.push({ reason, path, message, ...(this.#library && { library: this.#library }) });
  }

  /** Lays args over the bag, noting where each reference was written. */
  args(bag: Bag, args: JsonObject | undefined, path: Path, origin: ValueRef["origin"], computed?: Bag): Bag {
    const after = withArgs(bag, args, origin, computed);
    for (const [name, value] of Object.entries(args ?? {})) {
      if (!isBound(after.get(name)))
        this.#waiting.set(name, { path: [...path, name], wanted: formulaIn(value) ?? name });
    }
    this.#sizes(args, path);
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

  #sizes(values: JsonObject = {}, path: Path): void {
    for (const [name, value] of Object.entries(values)) {
      const size = Buffer.byteLength(JSON.stringify(value));
      if (size <= LIMITS.valueBytes) continue;
      const message = `${formatCount(size)} bytes are over the limit of ${formatCount(LIMITS.valueBytes)} for a value`;
      this.report("InvalidArgument", [...path, name], message);
    }
  }

  /** Checks the expressions among a step's args, and gives the values of those that can be computed already. */
  #argExpressions(step: Step, before: KnownBag, path: Path): Bag {
    const { args = {}, forEach } = step;
    const computed = new Map<string, ValueRef>();
    for (const { name, expression, sees } of argExpressions(args)) {
      const at = [...path, "args", name];
      if (namesNeeded(args, name).has(name)) {
        const others = quoted(Object.keys(sees).filter((other) => other !== name));
        this.report("InvalidExpression", at, `"${name}" and ${others} need each other's values`);
        continue;
      }
      const withItem = forEach ? new Map(before.bag).set(forEach.item, UNKNOWN) : before.bag;
      const bag = withArgs(withItem, sees, "step", computed);
      computed.set(name, this.#expressions.value(expression, { ...before, bag }, at));
    }
    return computed;
  }

  #step(step: Step, start: KnownBag, path: Path): KnownBag {
    const { when, forEach } = step;
    const item = forEach && !start.bag.has(forEach.item) ? unknownValues([forEach.item]) : [];
    if (when) this.#expressions.when(when, { ...start, bag: new Map([...start.bag, ...item]) }, [...path, "when"]);
    const before = { ...start, unsure: start.unsure || when !== undefined || step.continueOnFailure };
    const computed = this.#argExpressions(step, before, path);
    const shared = this.args(before.bag, sharedArgs(step), [...path, "args"], "step", computed);
    if (forEach) this.#items(forEach.in, { ...before, bag: shared }, [...path, "forEach", "in"]);
    const each = itemOf(shared.get(referenceIn(forEach?.in) ?? ""));
    const seen = forEach
      ? { ...before, bag: itemBag(before.bag, step, each, computed), unsure: true }
      : { ...before, bag: shared };
    const callable = !step.service || this.#call(step, seen, path);
    for (const [branch, { chain }] of (step.parallel ?? []).entries()) {
      this.chain(chain, seen, (index) => [...path, "parallel", branch, "chain", index]);
    }
    if (step.graph) this.#graph(step.graph, seen, [...path, "graph"]);
    checkRetry(this.report.bind(this), step, path);
    if (forEach?.batch && callable) this.#batch(step, [...path, "forEach", "batch"]);
    if (callable) this.#renames(step, path);

    const outputs = this.#givenBy(step, isArgsAlone(step));
    // After an unknown service, anything that seems missing may be its result.
    const dynamic = outputs.includes("*") || !callable;
    const uncertain = dynamic ? [...shared.keys()] : when ? Object.keys(sharedArgs(step)) : [];
    const changed = [
      ...uncertain.filter((name) => isBound(shared.get(name))),
      ...outputs.filter((name) => name !== "*"),
    ];
    const bag = withResults(shared, this.#standIns(changed, dynamic ? [] : [step], shared));
    const after = { ...start, steps: [...(start.steps ?? []), ...labelsIn(step)] };
    if (bag.size <= LIMITS.namesPerBag) return { ...after, bag, open: start.open || dynamic };
    this.report("InvalidSpec", path, `the bag would hold ${bag.size} names, over the limit of ${LIMITS.namesPerBag}`);
    return { ...after, bag: new Map(), open: true };
  }

  /** The names that a step adds to the bag. Those of a step of args alone are left out if `argsAreIn`. */
  #givenBy(step: Step, argsAreIn = false): string[] {
    return [...declaredOutputs(this.#catalog, step, this.#caller), ...(argsAreIn ? [] : computedNames(step))];
  }

  /** A value has a known shape if one of `givers` alone can be its source: one that replaces a value may yet be skipped. */
  #standIns(names: readonly string[], givers: readonly Step[], before: Bag): Bag {
    if (!this.#hasFiles) return unknownValues(names);
    const given = givers.map((step) => new Set(this.#givenBy(step)));
    return new Map(
      names.map((name) => {
        const [step, another] = givers.filter((_, at) => given[at]?.has(name));
        const isSure = step && !another && !(before.has(name) && mayGiveNothing(step));
        return [name, standIn(isSure ? resultShape(this.#catalog, step, this.#caller, name) : undefined)];
      }),
    );
  }

  #graph(steps: readonly Step[], start: KnownBag, path: Path): void {
    const graph = new Graph(steps);
    const given = steps.map((step) => this.#givenBy(step));
    const mayGiveAny = steps.map(
      (step, index) =>
        given[index]?.includes("*") || (step.service !== undefined && !resolveStep(this.#catalog, step, this.#caller)),
    );
    for (const [index, step] of steps.entries()) {
      const ancestors = graph.ancestors(index);
      const open = ancestors.some((ancestor) => mayGiveAny[ancestor]);
      const replaced = open ? [...start.bag].flatMap(([name, ref]) => (isBound(ref) ? [name] : [])) : [];
      const names = [...replaced, ...ancestors.flatMap((ancestor) => given[ancestor] ?? [])].filter(
        (name) => name !== "*",
      );
      // A step that comes after this one cannot help it.
      const supplier = (gives: (other: Step, at: number) => boolean): Step | undefined =>
        steps.find((other, at) => at !== index && gives(other, at) && !graph.ancestors(at).includes(index));
      const known: KnownBag = {
        ...start,
        bag: withResults(
          start.bag,
          this.#standIns(names, open ? [] : ancestors.map((at) => steps[at] as Step), start.bag),
        ),
        open: start.open || open,
        steps: [...(start.steps ?? []), ...ancestors.flatMap((ancestor) => labelsIn(steps[ancestor] as Step))],
        supplierOf: (name) => supplier((_, at) => given[at]?.includes(name) ?? false) ?? start.supplierOf?.(name),
        stepCalled: (name) => supplier((other) => labelsIn(other).includes(name)) ?? start.stepCalled?.(name),
      };
      this.#step(step, known, [...path, index]);
    }
  }

  #batch(step: Step, path: Path): void {
    const target = resolveStep(this.#catalog, step, this.#caller);
    const refusal = target ? batchRefusal(target.name, target.service) : "batch needs a step that calls a service";
    if (refusal) this.report("InvalidSpec", path, refusal);
  }

  #renames(step: Step, path: Path): void {
    const names = bodyOutputs(this.#catalog, step, this.#caller);
    const taken = new Set(names.filter((name) => !own(step.as, name)));
    for (const [from, to] of Object.entries(step.as ?? {})) {
      const hint = didYouMean(from, names) || (names.includes(to) ? `; to rename "${to}", write {${to}: ${from}}` : "");
      if (!names.includes(from) && !names.includes("*"))
        this.report("InvalidSpec", [...path, "as", from], `${stepLabel(step)} has no result "${from}"${hint}`);
      else if (taken.has(to)) this.report("InvalidSpec", [...path, "as", from], `two results would be called "${to}"`);
      taken.add(to);
    }
  }

  #items(source: Json, known: KnownBag, path: Path): void {
    const { bag, open } = known;
    const [wanted, expression] = [referenceIn(source), expressionIn(source)];
    const ref =
      expression === undefined ? bag.get(wanted ?? "") : this.#expressions.value(expression, known, path, "list");
    if (wanted !== undefined && !isBound(ref) && !open) {
      this.report("UnresolvedReference", path, afterHint(known, wanted) ?? unresolvedMessage("in", wanted, bag));
    }
    const items = formulaIn(source) === undefined ? source : ref?.json === undefined ? [] : parseJson(ref.json);
    const problem = itemsProblem(items);
    if (problem) this.report("InvalidArgument", path, problem.message);
  }

  /** The values of the expressions among `written`, as far as they can be computed already. */
  #each(written: JsonObject = {}, known: KnownBag, pathOf: (name: string) => Path, what = (_: string) => ""): Bag {
    return new Map(
      Object.entries(written).flatMap(([name, value]) => {
        const expression = expressionIn(value);
        return expression === undefined
          ? []
          : [[name, this.#expressions.value(expression, known, pathOf(name), undefined, what(name))]];
      }),
    );
  }

  #call(step: CallStep, known: KnownBag, path: Path): boolean {
    const target = resolveStep(this.#catalog, step, this.#caller);
    const given = this.#each(step.with, known, (name) => [...path, "with", name]);
    this.#sizes(step.with, [...path, "with"]);
    if (!target) {
      const message = unknownServiceMessage(this.#catalog, step.service ?? "", this.#caller, step.layer);
      this.report("UnknownService", [...path, "service"], message);
      return false;
    }
    const {
      name: service,
      service: { params = {} },
    } = target;
    // A plugin may declare fewer params than the service that it replaces.
    const declared = (this.#catalog.get(service) ?? []).flatMap((layer) => Object.keys(layer.service.params ?? {}));
    for (const name of Object.keys(step.with ?? {})) {
      if (declared.includes(name) || declared.includes("*")) continue;
      this.report(
        "InvalidArgument",
        [...path, "with", name],
        `${service} has no param "${name}"${didYouMean(name, declared)}`,
      );
    }
    const bag = withCallArgs(known.bag, step.with, given);
    const defaults = this.#each(
      defaultsUsed(params, bag),
      { ...known, bag },
      () => path,
      (name) => `${service}'s default for "${name}": `,
    );
    const { args, missing, unresolved } = bindParams(params, bag, defaults);
    for (const [param, wanted] of known.open ? [] : unresolved) {
      const isGiven = own(step.with, param) !== undefined;
      const written = isGiven ? [...path, "with", param] : (this.#waiting.get(param)?.path ?? path);
      if (!isGiven) this.#waiting.delete(param);
      this.report(
        "UnresolvedReference",
        written,
        `${service}: ${afterHint(known, wanted) ?? unresolvedMessage(param, wanted, bag)}`,
      );
    }
    if (missing.length > 0 && !known.open) {
      const hints = missing.flatMap((name) => afterHint(known, name) ?? []);
      this.report("MissingArguments", path, [missingMessage(service, missing), ...hints].join(". "));
    }
    for (const [param, ref] of args) {
      const wrongType =
        ref.json === undefined
          ? shapeMessage(service, param, own(params, param), ref)
          : typeMessage(service, param, own(params, param), parseJson(ref.json));
      if (wrongType)
        this.report(
          "InvalidArgument",
          own(step.with, param) === undefined ? path : [...path, "with", param],
          wrongType,
        );
    }
    return true;
  }
}
