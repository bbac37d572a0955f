import { type Json, type JsonObject, survivesApiServer } from "../api/json.ts";
import { API_VERSION } from "../api/names.ts";
import { didYouMean, formatProblem, type Path, type Problem } from "../api/problems.ts";
import type { Draft, Trigger, TriggerSpec, Workflow } from "../api/resources.ts";
import { TRIGGER_LIMITS } from "../api/schema/trigger.ts";
import { fieldOf } from "./cel/syntax.ts";
import { evaluate, expressionProblem, mentionedNames, nodesIn } from "./expression.ts";

/** What a Trigger's expressions see of a delivery. */
export interface DeliveryFacts {
  body: Json;
  event: JsonObject;
  headers: JsonObject;
  query: JsonObject;
}

const VARIABLES = ["body", "event", "headers", "query"] as const;

function problemOf(expression: string, wanted?: "bool"): string | undefined {
  const problem = expressionProblem(expression, VARIABLES, false, wanted);
  const unknown = problem && /^the bag has no "(\w+)"/.exec(problem)?.[1];
  if (unknown) {
    const hint =
      didYouMean(unknown, VARIABLES) || `; use one of ${VARIABLES.join(", ")}, or for the text write "'${unknown}'"`;
    return `there is no variable "${unknown}"${hint}`;
  }
  const header = nodesIn(expression)
    .flatMap((scoped) => fieldOf(scoped, "headers") ?? [])
    .find((name) => name !== name.toLowerCase());
  return problem ?? (header && `headers are named in lower case; write "${header.toLowerCase()}"`);
}

/** What is wrong with a Trigger's own expressions. */
export function triggerProblems({ when, deduplicateBy, args = {} }: TriggerSpec): Problem[] {
  const check = (path: Path, expression: string | undefined, wanted?: "bool"): Problem[] => {
    const message = expression && problemOf(expression, wanted);
    return message ? [{ reason: "InvalidExpression", path: ["spec", ...path], message }] : [];
  };
  return [
    ...check(["when"], when, "bool"),
    ...check(["deduplicateBy"], deduplicateBy),
    ...Object.entries(args).flatMap(([name, expression]) => check(["args", name], expression)),
  ];
}

/** A Trigger's run, less the args that a delivery will give it. */
export function templateOf({ metadata, spec }: Draft<Trigger>): Draft<Workflow> {
  const written = Object.entries(spec.workflow.args ?? {}).filter(([name]) => !Object.hasOwn(spec.args ?? {}, name));
  return {
    apiVersion: API_VERSION,
    kind: "Workflow",
    metadata,
    spec: { ...spec.workflow, args: Object.fromEntries(written) },
  };
}

/** Places a remark about a run in the `spec.workflow` that it came from. */
export const inTemplate = <T extends Pick<Problem, "path" | "library">>(remark: T): T =>
  remark.library ? remark : { ...remark, path: ["spec", "workflow", ...remark.path.slice(1)] };

/** An expression of a Trigger has no usable value for one delivery. */
export class ExpressionFailed extends Error {
  constructor(path: Path, message: string) {
    super(formatProblem({ path: ["spec", ...path], message }));
  }
}

/** A Trigger's expressions, applied to one delivery. Each method may throw ExpressionFailed. */
export class DeliveryExpressions {
  readonly #spec: TriggerSpec;
  readonly #facts: DeliveryFacts;
  #spentMs = 0;

  constructor(spec: TriggerSpec, facts: DeliveryFacts) {
    this.#spec = spec;
    this.#facts = facts;
  }

  isWanted(): boolean {
    const value = this.#spec.when === undefined || this.#value(["when"], this.#spec.when);
    if (typeof value !== "boolean") throw new ExpressionFailed(["when"], "must be true or false");
    return value;
  }

  /** What deliveries of one run have in common, if the Trigger says. */
  identity(): Json | undefined {
    if (this.#spec.deduplicateBy === undefined) return undefined;
    const value = this.#value(["deduplicateBy"], this.#spec.deduplicateBy);
    // Every later delivery that lacked the field would pass for a duplicate.
    if (value === null || value === "") throw new ExpressionFailed(["deduplicateBy"], "must not be null or empty");
    return value;
  }

  args(): [name: string, value: Json][] {
    return Object.entries(this.#spec.args ?? {}).map(([name, expression]) => {
      const value = this.#value(["args", name], expression);
      if (survivesApiServer(value)) return [name, value];
      const why = "Kubernetes would alter its value, which has an integer beyond 64 bits or broken Unicode";
      throw new ExpressionFailed(["args", name], `${why}; pass it through toJson()`);
    });
  }

  #value(path: Path, expression: string): Json {
    const { expressionMilliseconds } = TRIGGER_LIMITS;
    if (this.#spentMs > expressionMilliseconds)
      throw new ExpressionFailed(path, `those before it took over the limit of ${expressionMilliseconds} ms`);
    const mentioned = mentionedNames(expression);
    const values = new Map(VARIABLES.filter((name) => mentioned.has(name)).map((name) => [name, this.#facts[name]]));
    const before = process.threadCpuUsage();
    const answer = evaluate(expression, values);
    const { user, system } = process.threadCpuUsage(before);
    this.#spentMs += (user + system) / 1000;
    if ("error" in answer) throw new ExpressionFailed(path, answer.error);
    return answer.value;
  }
}
