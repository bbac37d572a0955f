import { isJsonObject, type JsonObject } from "../../api/json.ts";
import { API_VERSION } from "../../api/names.ts";
import type { Step } from "../../api/resources.ts";
import type { Field } from "./field.ts";
import { outputParameter, outputStep } from "./outputs.ts";
import { parseWithTags } from "./pod-patch.ts";
import { KINDS } from "./sources.ts";
import { hasTags } from "./tags.ts";
import type { Leaf } from "./template.ts";
import { asArgument, computed, constantOf, fieldValue, quote, type Scope, textValue, type Value } from "./value.ts";

// A resource template as a call of one of std's services for Kubernetes objects.

/** Argo waits for as long as the workflow lasts. */
const WAIT = "7d";
const OWNER = `ownerReferences: [{apiVersion: ${API_VERSION}, kind: Workflow, name: "{{workflow.name}}", uid: "{{workflow.uid}}"}]`;

/** One requirement of a label selector, whose key is a path in the object. */
function conditionOf(field: Field, scope: Scope): string | undefined {
  const text = constantOf(field, scope)?.trim();
  if (!text) return undefined;
  const [, path, operator, value = ""] =
    /^([\w-]+(?:\.[\w-]+)*)\s*(==|=|>|<|\sin\s)\s*([\w.-]+|\([\w.,\s-]+\))$/.exec(text) ?? [];
  if (!operator) return field.refuse("Baton waits for one condition on one field; write wait_for and fail_on");
  return `.${path}${operator.includes("in") ? " in " : operator.replace("==", "=")}${value.replace(/\s/g, "")}`;
}

/** The manifest, with the run as its object's owner. */
function owned(text: string, field: Field): string {
  const changed = text.replace(/^metadata:[ \t]*\n(?=([ \t]+))/m, (line, indent) => `${line}${indent}${OWNER}\n`);
  if (changed === text || !parseWithTags(changed))
    field.refuse("add the run to this object's ownerReferences, with run.id and run.uid");
  return changed;
}

/** `{.metadata.name}` and the like. */
function fieldOf(output: Field, object: string): Value | undefined {
  const path = output.get("valueFrom", "jsonPath");
  const [, keys] = /^\{((?:\.[\w-]+|\[\d+\])+)\}$/.exec(path.text()?.trim() ?? "") ?? [];
  if (!keys) return path.refuse(`write this path as an expression over ${object}`);
  const cel = object + keys.replace(/\.([\w-]+)|\[(\d+)\]/g, (_, key, index) => `[?${index ?? quote(key)}]`);
  output.get("valueFrom", "default").take();
  return computed(`goText(${cel}.orValue(""))`);
}

export function resourceSteps({ template, field, scope, held, hold }: Leaf): Step[] {
  const resource = field.get("resource");
  const [action, manifest] = [constantOf(resource.get("action"), scope), resource.get("manifest")];
  const text = manifest.text() ?? "";
  const object = parseWithTags(text);
  const { apiVersion, kind, metadata } = isJsonObject(object) ? object : ({} as JsonObject);
  const { name, namespace } = isJsonObject(metadata) ? metadata : ({} as JsonObject);
  template.usesStd = true;
  if (resource.get("flags").list().length > 0)
    resource
      .get("flags")
      .refuse("Baton does not run kubectl; name the object in the call, or use a container with kubectl");
  if (String(apiVersion).startsWith("argoproj.io/") && KINDS.some((each) => each === kind))
    manifest.refuse(`this acts on a ${kind} of Argo's; import that too, and call it as a service`);
  const argument = (value: unknown): string | undefined =>
    value === undefined ? undefined : asArgument(textValue(String(value), manifest, scope, hold));
  const [waitFor, failOn] = [
    conditionOf(resource.get("successCondition"), scope),
    conditionOf(resource.get("failureCondition"), scope),
  ];
  if (failOn && !waitFor) resource.get("failureCondition").refuse("Baton's fail_on needs a wait_for");
  const wait = waitFor && { wait_for: waitFor, fail_on: failOn, wait_timeout: WAIT };
  const isOwned = resource.get("setOwnerReference").flag();
  const strategy = resource.get("mergeStrategy").text() || "strategic";
  const named = (): JsonObject => {
    if (!apiVersion || !kind || !name) manifest.refuse("Baton needs the object's apiVersion, kind and name");
    return {
      api_version: argument(apiVersion),
      kind: argument(kind),
      name: argument(name),
      namespace: argument(namespace),
    } as JsonObject;
  };
  let [service, given]: [string, object] = [`kubernetes_${action}`, {}];
  if (action === "create" || action === "apply") {
    service = "kubernetes_apply";
    const how = action === "apply" ? { force_conflicts: true } : { create_only: true };
    given = { manifest: argument(isOwned ? owned(text, resource.get("setOwnerReference")) : text), ...how, ...wait };
  } else if (action === "get") given = { ...named(), ...wait };
  else if (action === "delete") given = named();
  else if (
    action === "patch" &&
    isJsonObject(object) &&
    !hasTags({ ...object, metadata: { ...(metadata as JsonObject), name: "", namespace: "" } })
  ) {
    const { name: _name, namespace: _namespace, ...rest } = (metadata ?? {}) as JsonObject;
    given = { ...named(), patch: { ...object, metadata: rest }, patch_type: strategy, ...wait };
  } else
    resource
      .get("action")
      .refuse(`this ${action} cannot be imported; call kubernetes_patch or kubernetes_apply from std`);
  const { account } = template;
  const call = {
    ...given,
    service_account: account.empty ? undefined : asArgument(fieldValue(account, scope)),
  } as JsonObject;
  const seen = service === "kubernetes_apply" ? "objects[0]" : "object";
  const valueFor = (output: Field) =>
    output.get("valueFrom", "jsonPath").present ? fieldOf(output, seen) : outputParameter(output, scope);
  return [
    { service, args: Object.keys(held).length > 0 ? held : undefined, with: call },
    ...outputStep(template, valueFor),
  ];
}
