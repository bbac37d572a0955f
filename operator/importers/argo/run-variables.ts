import type { ServiceParam } from "../../api/resources.ts";
import { byName, type Caller, noteEnums, parameterOf } from "./call.ts";
import { asText } from "./expr/index.ts";
import type { Field } from "./field.ts";
import { RUNNING } from "./hooks.ts";
import { factsOf } from "./outcomes.ts";
import {
  asArgument,
  computed,
  expression,
  fieldValue,
  literal,
  named,
  orElseOf,
  quote,
  type Scope,
  type Value,
} from "./value.ts";
import { globalWishes, isGlobalOutput, runFact, unknownVariable } from "./variables.ts";

/** The run's arguments, and the other variables that only it can give. */
export class RunVariables {
  readonly params: Record<string, ServiceParam> = {};
  readonly declared: ReadonlyMap<string, Field>;
  readonly #values = new Map<string, Value>();
  readonly #spec: Field;
  readonly #metadata: Field;
  readonly #caller: Caller;

  /** `metadata` is that of the Workflow which Argo would make. */
  constructor(spec: Field, metadata: Field, caller: Caller) {
    this.#spec = spec;
    this.#metadata = metadata;
    this.#caller = caller;
    noteEnums(spec.get("arguments", "parameters"));
    this.declared = byName(spec.get("arguments", "parameters"));
    for (const name of this.declared.keys()) this.#nameOf(`workflow.parameters.${name}`);
    for (const name of this.declared.keys()) this.parameter(name);
  }

  #nameOf(variable: string): string {
    return this.#caller.names.of(variable, ...globalWishes(variable));
  }

  /** What whoever starts the run has to give. */
  required(variable: string, type: "string" | "file", optional?: boolean): Value {
    const name = this.#nameOf(variable);
    this.params[name] = { type, optional };
    return { ...named(name), ...(optional && { orElse: orElseOf(name) }) };
  }

  /** `fallback` serves one that the workflow does not declare. */
  parameter(name: string, fallback?: string): Value {
    const known = this.#values.get(name);
    if (known) return known;
    const [field, own] = [this.declared.get(name), this.#nameOf(`workflow.parameters.${name}`)];
    const param: ServiceParam = { type: "string", description: field?.get("description").text() };
    this.params[own] = param;
    this.#values.set(name, named(own));
    // These only say who gives it.
    for (const key of ["supplied", "event"]) field?.get("valueFrom", key).take();
    const given = field
      ? parameterOf(field, this.scope, this.#caller.project)
      : fallback === undefined
        ? undefined
        : literal(fallback);
    const offered = (field?.get("enum").list() ?? []).map((each) => each.text() ?? "");
    const pin = (): void => {
      param.enum = given?.known;
    };
    let value: Value = {
      ...named(own),
      known: [...new Set([...(given?.known ?? []), ...offered])],
      unknown: !given,
      pin,
    };
    if (given?.literal !== undefined) param.default = asArgument(given);
    else if (given) {
      // A run's args are data, so one that is made of others is computed wherever it is read.
      param.optional = true;
      value = { ...computed(orElseOf(own)(given.cel)), known: given.known, samples: given.samples };
    }
    this.#values.set(name, value);
    return value;
  }

  #all(): Value {
    const items = [...this.declared.keys()].map(
      (name) => `{"name": ${quote(name)}, "value": ${this.parameter(name).cel}}`,
    );
    this.#spec
      .get("arguments")
      .note("{{workflow.parameters}} has each parameter's name and value, without its description or enum");
    return { ...computed(`toJson([${items.join(", ")}])`), samples: ['[{"name":"0","value":"0"}]'] };
  }

  #label(kind: string, name: string): Value | undefined {
    const own = this.#spec.get("workflowMetadata");
    const from = own.get("labelsFrom", name, "expression");
    const result = kind === "labels" && from.present && expression(from.text() ?? "", from, this.scope);
    if (result) return computed(asText(result));
    const field = [own.get(kind, name), this.#metadata.get(kind, name)].find(({ present }) => present);
    return field && fieldValue(field, this.scope);
  }

  readonly scope: Scope = (variable) => {
    const spec = this.#spec;
    const [, kind, name = ""] = /^workflow\.(parameters|labels|annotations)\.(.+)$/.exec(variable) ?? [];
    if (variable === "workflow.parameters" || variable === "workflow.parameters.json") return this.#all();
    if (kind === "parameters") return this.parameter(name);
    if (variable === "workflow.status") return RUNNING;
    if (variable === "workflow.mainEntrypoint") return fieldValue(spec.get("entrypoint"), this.scope);
    if (variable === "workflow.serviceAccountName") return fieldValue(spec.get("serviceAccountName"), this.scope);
    if (variable === "workflow.priority" && spec.get("priority").present)
      return fieldValue(spec.get("priority"), this.scope);
    const found = (kind ? this.#label(kind, name) : undefined) ?? runFact(variable);
    if (found) return found;
    // A template that is only ever called from others gets these from their workflows.
    if (this.#caller.host.library && /^workflow\./.test(variable))
      return this.required(variable, variable.startsWith("workflow.outputs.artifacts.") ? "file" : "string");
    if (kind) return { why: `the workflow has no such ${kind.slice(0, -1)} here; pass it as a parameter` };
    return isGlobalOutput(variable) ? { why: "no earlier step is sure to have set it" } : unknownVariable(variable);
  };
}

const FIRST_FAILURE =
  'outcome.phase == "Succeeded" ? "null" : toJson([{"displayName": outcome.task, "message": outcome.message, "templateName": outcome.service, "phase": "Failed"}])';

/** What an exit handler sees. `entry` is the name of the run's step, and `outputs` are the workflow's own by variable. */
export function exitScope(
  entry: string,
  status: Value,
  outputs: ReadonlyMap<string, string>,
  outer: Scope,
  spec: Field,
  { project }: Caller,
): Scope {
  return (variable) => {
    if (isGlobalOutput(variable)) project.outputsRead.add(variable);
    const output = outputs.get(variable);
    if (output) return named(output);
    if (variable === "workflow.status") return status;
    if (variable === "workflow.failures") {
      const { place } = spec.get(spec.get("onExit").present ? "onExit" : "hooks");
      project.report.add(
        place,
        "the handler reads {{workflow.failures}}, which here lists only the first failure, with no podName or finishedAt, and is not quoted; keep it if that will do",
      );
      return computed(FIRST_FAILURE);
    }
    if (variable !== "workflow.duration") return outer(variable);
    const ended = `${factsOf(entry)}.finishedAt`;
    return computed(
      `"%f".format([int(timestamp(${ended} == null ? run.createdAt : ${ended})) - int(timestamp(run.createdAt))])`,
    );
  };
}
