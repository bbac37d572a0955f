import type { JsonObject } from "../../api/json.ts";
import type { Service, ServiceParam, Step } from "../../api/resources.ts";
import { artifactParam, hasLocation } from "./artifacts.ts";
import { type Caller, noteEnums, writtenDefault } from "./call.ts";
import { compositeOf } from "./composite.ts";
import type { Field } from "./field.ts";
import { httpSteps } from "./http.ts";
import { celName } from "./names.ts";
import { TEMPLATE_POD_FIELDS } from "./pod.ts";
import { cacheOf, retryField, retryOf, semaphoreOf, timeoutFields, timeoutOf } from "./policy.ts";
import { programOf } from "./program.ts";
import { resourceSteps } from "./resource.ts";
import { suspendSteps } from "./suspend.ts";
import { hasTags } from "./tags.ts";
import { absentOutputs, resultEntry, type Slot, type Template } from "./template.ts";
import { asArgument, literal, type Scope, textValue } from "./value.ts";
import { templateScope } from "./variables.ts";
import { attemptSteps, stepsAfterPod, withoutPlaces } from "./wrappers.ts";

const UNSUPPORTED: Readonly<Record<string, string>> = {
  containerSet: "a Baton pod has one main container; make each container a step, and pass files or share a workspace",
  data: "Baton has no data template; list the bucket in a script, and filter with an expression",
  plugin: "Baton has no executor plugins; do this work in a script or a container",
};

export const some = <T extends object>(record: T): T | undefined =>
  Object.keys(record).length > 0 ? record : undefined;

const pinnedTo = (slot: Slot): string[] | undefined =>
  slot.pinned && slot.known.size === 1 ? [...slot.known] : undefined;

/** A call gives a computed default and fetches an artifact, so without one these would vanish unseen. */
function readUncalledInputs(template: Template): void {
  for (const [name, field] of template.declared("inputs", "parameters")) {
    const fallback = writtenDefault(field);
    if (fallback !== undefined) template.parameters.get(name)?.receive(literal(fallback));
    else if (
      ["value", "default"].some((key) => field.get(key).present) ||
      field.get("valueFrom", "configMapKeyRef").present
    )
      field.note(`${name} has no default, since a call computes it; import a caller too, or give it in each call`);
  }
  for (const [name, field] of template.declared("inputs", "artifacts"))
    if (hasLocation(field))
      field.report.add(
        field.place,
        `a call fetches the artifact ${name}; import a caller too, or give it in each call`,
      );
}

/** Call this last, when all the workflow's variables that the service reads are known. */
function paramsOf(template: Template, scope: Scope): Record<string, ServiceParam> {
  const params: Record<string, ServiceParam> = {};
  if (template.definition.body !== "suspend") noteEnums(template.field.get("inputs", "parameters"));
  for (const [name, field] of template.declared("inputs", "parameters")) {
    const [slot, fallback] = [template.parameters.get(name) as Slot, writtenDefault(field)];
    // Each call gives any other default.
    for (const key of ["value", "default", "enum"]) field.get(key).take();
    for (const key of ["configMapKeyRef", "default", "supplied"]) field.get("valueFrom", key).take();
    params[slot.name] = {
      type: "string",
      description: field.get("description").text(),
      enum: pinnedTo(slot),
      default: fallback === undefined ? undefined : asArgument(literal(fallback)),
    };
  }
  for (const [name, field] of template.declared("inputs", "artifacts"))
    params[template.artifacts.get(name)?.name ?? name] = artifactParam(template, name, field, scope);
  for (const [variable, slot] of template.globals)
    params[slot.name] = {
      type: variable.startsWith("workflow.outputs.artifacts.") ? "file" : "string",
      enum: pinnedTo(slot),
    };
  return params;
}

const resultsOf = ({ outputs }: Template): Service["results"] =>
  some(Object.fromEntries([...outputs.values()].map(resultEntry)));

/** A timeout or retry that differs from call to call is left to the steps. */
function policyOf(template: Template, scope: Scope, isLeaf: boolean): Pick<Service, "timeout" | "retry"> {
  const fields = [...timeoutFields(template), retryField(template)];
  if (!isLeaf)
    for (const field of timeoutFields(template)) field.ignore("Argo applies it only to a template with a pod");
  const texts = isLeaf ? fields.filter(({ value }) => hasTags(value)) : [];
  const varies = (field: Field): boolean =>
    textValue(JSON.stringify(field.value), field.holding(null), scope).known.length > 1;
  template.policyPerCall ||= texts.some(varies);
  if (!template.policyPerCall)
    return { timeout: isLeaf ? timeoutOf(template, scope) : undefined, retry: retryOf(retryField(template), scope) };
  for (const field of fields) field.take();
  return {};
}

function leafSteps(template: Template, field: Field, scope: Scope): Step[] {
  const { body = "" } = template.definition;
  const held: JsonObject = {};
  const hold = (text: string): string => {
    const name = template.names.of(`text ${text}`, "text");
    held[name] = asArgument(literal(text));
    return celName(name);
  };
  if (body === "suspend") return suspendSteps(template, field, scope);
  const leaf = { template, field, scope, held, hold };
  if (body === "http") return httpSteps(leaf);
  if (body === "resource") return resourceSteps(leaf);
  field.refuse(UNSUPPORTED[body] ?? "this template has no container, script, steps or dag");
  return [{ args: {} }];
}

export function serviceOf(template: Template, caller: Caller): Service {
  const { field, definition, isPod } = template;
  const { project } = caller;
  const scope = templateScope(template);
  if (template.hasNoCaller) readUncalledInputs(template);
  const isFlow = definition.body === "steps" || definition.body === "dag";
  const { retry, timeout } = policyOf(template, scope, !isFlow && definition.body !== "suspend");
  const guards = {
    cache: cacheOf(field.get("memoize"), scope),
    semaphore: semaphoreOf(field.get("synchronization"), scope, project),
  };
  let body: Service;
  if (isPod) body = { retry, timeout, ...programOf(template, field, project) };
  else if (isFlow) body = compositeOf(template, field, caller);
  else {
    const [call, ...rest] = leafSteps(template, field, scope);
    body = {
      chain: [{ ...call, timeout: timeout ?? call?.timeout, retry: call?.service ? retry : undefined }, ...rest],
    };
  }
  const later = isPod ? stepsAfterPod(template, scope, caller) : [];
  const declared = paramsOf(template, scope);
  const params = some({ ...declared, ...body.params });
  const results = isPod ? body.results : resultsOf(template);

  const description = field.get("annotations", "workflows.argoproj.io/description").text();
  field.get("name").take();
  for (const [key, annotation] of field.get("annotations").entries())
    if (!key.endsWith("/description")) annotation.ignore("only Argo's UI reads it");
  if (field.get("daemon").flag())
    field.get("daemon").refuse("no pod outlives its call; make this a sidecar of the steps that use it");
  field.get("metrics").ignore("Baton has its own metrics");
  field.get("archiveLocation").ignore("files and logs are kept in the install's store");
  for (const key of ["executor", "automountServiceAccountToken"])
    field.get(key).ignore("a pod has a token only if it names a service account");
  field.get("progress").ignore("Baton counts Tasks");
  field.get("priority").ignore("a pod takes its priority from its priorityClassName");
  if (!isFlow) for (const key of ["parallelism", "failFast"]) field.get(key).ignore("this template has no steps");
  if (!isPod) {
    const unused = [...TEMPLATE_POD_FIELDS, "metadata", "volumes", "podSpecPatch"].map((key) => field.get(key));
    for (const each of unused)
      if (!field.report.read.has(each))
        each.ignore(isFlow ? "this template has no pod" : "the call runs in a pod of Baton's own");
  }
  field.finish();

  const { params: _params, results: _results, ...rest } = body;
  const service = { params, results, ...rest };
  const isRepeated = isFlow && retry !== undefined && retry.limit !== 0;
  if (later.length === 0 && !isRepeated) return { description, ...service, ...guards };
  const inner = caller.addService("inner", `${template.service}-${isRepeated ? "attempt" : "pod"}`, service);
  const chain = isRepeated
    ? attemptSteps(template, inner, retry, retryField(template), scope)
    : [{ service: inner }, ...later];
  return {
    description,
    params: withoutPlaces(some(declared)),
    results: resultsOf(template),
    ...guards,
    chain: [...absentOutputs([...template.outputs.values()]), ...chain],
  };
}
