import type { JsonObject } from "../../api/json.ts";
import type { Service, Step } from "../../api/resources.ts";
import { changeStep } from "./archives.ts";
import { callAround } from "./around.ts";
import { artifactOf, hasLocation } from "./artifacts.ts";
import { downloadStep } from "./buckets.ts";
import type { Source } from "./catalog.ts";
import type { Field } from "./field.ts";
import { celName, type Names } from "./names.ts";
import { configValueOf, retryField, retryOf, timeoutOf } from "./policy.ts";
import type { Project } from "./project.ts";
import type { Settings } from "./settings.ts";
import { hasTags } from "./tags.ts";
import type { Template } from "./template.ts";
import { asArgument, computed, fieldValue, literal, named, type Scope, type Value } from "./value.ts";
import { unknownVariable } from "./variables.ts";

/** A composite service or a run, whose steps are being written. */
export interface Caller {
  project: Project;
  /** Where a plain `template:` is looked up. */
  source: Source;
  host: Source;
  settings: Settings | undefined;
  /** The names in its bag. */
  names: Names;
  calls: Set<Template>;
  owner: { usesStd: boolean };
  /** Adds a service that stands for no template. One whose key is its own JSON is shared by all its callers. */
  addService(key: string, wish: string, service: Service): string;
}

/** The template that a step or hook names. */
export function calleeOf(step: Field, caller: Caller): Template | undefined {
  const { project, source, settings, host } = caller;
  const definition = project.catalog.calledBy(step, source);
  const [reference, name] = [step.get("templateRef"), step.get("template")];
  for (const field of [name, ...["name", "template", "clusterScope"].map((key) => reference.get(key))]) field.take();
  if (definition) {
    const callee = project.template(definition, settings, host);
    caller.calls.add(callee);
    return callee;
  }
  if (hasTags([reference.value, name.value]))
    return step.refuse("a step's service cannot be computed; write a step for each choice, with when");
  if (!reference.present) return step.refuse(`there is no template "${name.value ?? ""}"`);
  const object = `${reference.get("clusterScope").value ? "Cluster" : ""}WorkflowTemplate "${reference.get("name").value}"`;
  step.take();
  return reference.refuse(
    project.catalog.referredTo(reference, source)
      ? `the ${object} has no template "${reference.get("template").value}"`
      : `the ${object} is not among the files; give its file too`,
  );
}

/** A parameter's own value, as an argument or as a default. */
export function parameterOf(
  field: Field,
  scope: Scope,
  project: Project,
  hold?: (text: string) => string,
): Value | undefined {
  const [written, fallback] = [field.get("value"), field.get("default")];
  const reference = field.get("valueFrom", "configMapKeyRef");
  fallback.take();
  if (!reference.present) {
    const given = written.present ? written : fallback;
    if (typeof given.value === "object" && given.value !== null && !("rawJSON" in given.value))
      return fieldValue(given.holding(JSON.stringify(given.take())), scope, hold);
    return given.present ? fieldValue(given, scope, hold) : undefined;
  }
  written.take();
  field.get("valueFrom", "default").take();
  return literal(configValueOf(reference, scope, project) ?? "");
}

/** A default that the service itself can hold. Any other is given by each call. */
export function writtenDefault(input: Field): string | undefined {
  const given = input.get("value").present ? input.get("value") : input.get("default");
  const isPlain = given.present && !hasTags(given.value) && !input.get("valueFrom", "configMapKeyRef").present;
  if (!isPlain) return undefined;
  return typeof given.value === "string" ? given.value : JSON.stringify(given.value);
}

export function byName(list: Field): Map<string, Field> {
  const fields = list.list().map((field): [string, Field] => [field.get("name").text() ?? "", field]);
  for (const [, field] of fields) for (const key of ["description", "enum"]) field.get(key).take();
  for (const [name, field] of fields)
    if (fields.find(([other]) => other === name)?.[1] !== field) field.refuse(`${name} is given twice; remove one`);
  return new Map(fields);
}

export function noteEnums(parameters: Field): void {
  if (parameters.list().some((parameter) => !parameter.get("enum").empty))
    parameters.note("enum is left out: Argo offers these values in its form, and takes any other too");
}

/** What a call gives: a step's `arguments`, or a workflow's own. */
export interface Arguments {
  parameter(name: string, hold: (text: string) => string): Value | undefined;
  artifacts: ReadonlyMap<string, Field>;
  /** Has whoever starts the run give an artifact that nothing else does. */
  missingArtifact?: (name: string, optional: true | undefined) => Value;
}

export function argumentsOf(field: Field, callee: Template, scope: Scope, project: Project): Arguments {
  const [parameters, artifacts] = [byName(field.get("parameters")), byName(field.get("artifacts"))];
  for (const [given, taken] of [
    [parameters, callee.parameters],
    [artifacts, callee.artifacts],
  ] as const) {
    for (const [name, each] of given) {
      if (taken.has(name)) continue;
      each.take();
      each.note(`the argument ${name} is left out: ${callee.definition.name} has no such input`);
    }
  }
  const parameter: Arguments["parameter"] = (name, hold) => {
    const given = parameters.get(name);
    return given && parameterOf(given, scope, project, hold);
  };
  return { parameter, artifacts };
}

/** The call of a template, without its results. `at` is where a missing argument is reported. */
export function callStep(callee: Template, given: Arguments, at: Field, scope: Scope, caller: Caller): Step {
  const { project, names } = caller;
  const [passed, held]: [JsonObject, JsonObject] = [{}, {}];
  const inputs = new Map<string, Value>();
  const before: Step[] = [];
  callee.isCalled = true;
  const hold = (text: string): string => {
    const name = names.of(`text ${text}`, "text");
    held[name] = asArgument(literal(text));
    return celName(name);
  };
  // A default is computed where the call is made, so it sees the caller's values under Argo's names for the callee's.
  const inner: Scope = (variable) => {
    if (variable.startsWith("workflow.")) return scope(variable);
    if (variable === "pod.name")
      return { why: "a default is computed before there is a pod; use run.uid and a name of the step's own" };
    return inputs.get(variable.replace(/^inputs\.parameters\./, "")) ?? unknownVariable(variable);
  };

  for (const [name, input] of callee.declared("inputs", "parameters")) {
    const [slot, fallback] = [callee.parameters.get(name), writtenDefault(input)];
    const argument = given.parameter(name, hold);
    let value = argument ?? parameterOf(input, inner, project, hold);
    const orElse = argument?.orElse && parameterOf(input, inner, project, hold);
    if (orElse && argument.orElse)
      value = { ...computed(argument.orElse(orElse.cel)), known: orElse.known, samples: orElse.samples };
    if (!value) at.report.add(at.place, `${callee.definition.name} needs the parameter ${name}; give it a value`);
    if (!value || !slot) continue;
    inputs.set(name, value);
    slot.receive(value);
    if (slot.pinned) value.pin?.();
    // Left to its default, it would take any value of its name from the bag.
    if (argument || fallback === undefined || names.has(slot.name)) passed[slot.name] = asArgument(value);
  }

  for (const [name, input] of callee.declared("inputs", "artifacts")) {
    const [slot, argument] = [callee.artifacts.get(name), given.artifacts.get(name)];
    const isOptional = input.get("optional").value === true;
    const isGiven = argument !== undefined && hasLocation(argument);
    for (const key of ["optional", "path"]) argument?.get(key).take();
    if (!slot || !(isGiven || hasLocation(input))) {
      const asked = slot && given.missingArtifact?.(name, isOptional || undefined);
      if (asked) passed[slot.name] = asArgument(asked.orElse ? computed(asked.orElse("null")) : asked);
      else if (!isOptional)
        at.report.add(at.place, `${callee.definition.name} needs the artifact ${name}; give it one`);
      else if (slot && names.has(slot.name)) passed[slot.name] = "@(null)";
      continue;
    }
    const seen = isGiven ? scope : inner;
    const prepared = (step: (result: string) => Step): Value => {
      const result = names.of(`prepared ${before.length}`, "prepared");
      before.push(step(result));
      callee.isPreparedFor = true;
      return { ...named(result), known: ["file"] };
    };
    const value = artifactOf(isGiven ? argument : input, input, seen, {
      download: (s3, subPath) => prepared((result) => downloadStep(s3, subPath, result, callee.account, seen, caller)),
      change: (change, file, part = literal("")) =>
        prepared((result) => changeStep(change, file, part, result, caller)),
    });
    if (!value) continue;
    for (const kind of value.known) slot.kinds.add(kind as "text" | "file");

    passed[slot.name] = asArgument(isOptional && value.orElse ? computed(value.orElse("null")) : value);
  }

  for (const [variable, slot] of callee.globals) {
    const value = scope(variable);
    if ("why" in value) {
      at.report.add(at.place, `${callee.definition.name} reads {{${variable}}}: ${value.why}`);
      continue;
    }
    slot.receive(value);
    if (slot.pinned) value.pin?.();
    if (value.name !== slot.name) passed[slot.name] = asArgument(value);
  }

  const some = (values: JsonObject): JsonObject | undefined => (Object.keys(values).length > 0 ? values : undefined);
  const policy = callee.policyPerCall && {
    timeout: timeoutOf(callee, inner),
    retry: retryOf(retryField(callee), inner),
  };
  const call = { service: callee.service, args: some(held), with: some(passed), ...policy };
  if (before.length === 0) return call;
  const key = `fetch ${callee.service} ${JSON.stringify(at.place)} ${at.get("name").value}`;
  const add = (service: Service): string => caller.addService(key, `prepare-${callee.service}`, service);
  return callAround({ chain: [...before, call] }, [...callee.outputs.values()], add);
}
