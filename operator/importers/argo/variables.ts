import { Slot, type Template } from "./template.ts";
import { computed, literal, named, orElseOf, quote, type Scope, type Value } from "./value.ts";

const CREATED = "timestamp(run.createdAt)";

/** Go's fields for `workflow.creationTimestamp.X` that Baton's `format` has. */
const TIME_FIELDS: Readonly<Record<string, string>> = {
  RFC3339: "run.createdAt",
  s: `string(int(${CREATED}))`,
  ...Object.fromEntries(
    Object.entries({
      Y: "%Y",
      m: "%m",
      d: "%d",
      H: "%H",
      M: "%M",
      S: "%S",
      F: "%Y-%m-%d",
      T: "%H:%M:%S",
      R: "%H:%M",
    }).map(([letter, layout]) => [letter, `${CREATED}.format(${quote(layout)})`]),
  ),
  y: `${CREATED}.format("%Y").substring(2)`,
};

const RUN_FACTS = new Map(
  Object.entries({
    "workflow.name": "run.id",
    "workflow.uid": "run.uid",
    "workflow.namespace": "run.namespace",
    "workflow.creationTimestamp": "run.createdAt",
    "workflow.scheduledTime": "run.scheduledAt",
    ...Object.fromEntries(Object.entries(TIME_FIELDS).map(([key, cel]) => [`workflow.creationTimestamp.${key}`, cel])),
  }),
);

/** What every expression of a run can read. */
export function runFact(variable: string): Value | undefined {
  const cel = RUN_FACTS.get(variable);
  return cel === undefined ? undefined : computed(cel);
}

/** What the run has to hand down to the templates that read it. */
const GLOBAL =
  /^workflow\.((parameters|labels|annotations|outputs\.parameters|outputs\.artifacts)\.(?<name>.+)|parameters|status|failures|duration|serviceAccountName|mainEntrypoint|priority)$/;

export const isGlobalOutput = (variable: string): boolean => variable.startsWith("workflow.outputs.");

/** The names that a workflow's variable would like in a bag. */
export function globalWishes(variable: string): string[] {
  const name = GLOBAL.exec(variable)?.groups?.name;
  const isAuthors = name !== undefined && /^workflow\.(parameters|outputs)\./.test(variable);
  return isAuthors ? [name, `workflow_${name}`] : [variable.replace(/^(inputs\.parameters|steps|tasks)\./, "")];
}

export const unknownVariable = (variable: string): { why: string } => ({
  why: /^(inputs|item|steps|tasks)\b/.test(variable)
    ? `nothing here gives ${variable}`
    : `Baton has nothing like ${variable}; pass what you need as a parameter`,
});

function slotValue(slot: Slot): Value {
  const pin = (): void => {
    slot.pinned = true;
  };
  return { ...named(slot.name), known: [...slot.known], samples: slot.samples, unknown: slot.unknown, pin };
}

/** The variables of a template. Reading one of the workflow's makes it a param. */
export function templateScope(template: Template): Scope {
  return (variable) => {
    const [, kind, name = ""] = /^inputs\.(parameters|artifacts)\.(.+)$/.exec(variable) ?? [];
    const slot = kind === "parameters" && template.parameters.get(name);
    if (slot) return slotValue(slot);
    const artifacts = new Map(kind === "artifacts" ? template.declared("inputs", "artifacts") : []);
    const artifact = artifacts.has(name) && template.artifacts.get(name);
    if (artifact) {
      const orElse = orElseOf(artifact.name);
      const isOptional = artifacts.get(name)?.get("optional").value === true;
      return { ...named(artifact.name), known: [...artifact.kinds], ...(isOptional && { orElse }) };
    }
    // Argo fills in an inline template with the step that it is written in.
    const isCallers =
      template.definition.field.standsApart && /^(item|(item|steps|tasks|inputs\.parameters)\..+)$/.test(variable);
    if (isCallers || GLOBAL.test(variable)) {
      const global = template.globals.get(variable) ?? new Slot(template.names.of(variable, ...globalWishes(variable)));
      template.globals.set(variable, global);
      return slotValue(global);
    }
    return runFact(variable) ?? unknownVariable(variable);
  };
}

/** A container also knows its attempt, its pod, and the paths of its files. */
export function podScope(template: Template): Scope {
  const outer = templateScope(template);
  return (variable) => {
    if (variable === "retries") return computed("string(task.attempt - 1)");
    if (variable === "pod.name") return { ...computed('""'), podField: "metadata.name" };
    const [, side, kind, name] = /^(inputs|outputs)\.(parameters|artifacts)\.(.+)\.path$/.exec(variable) ?? [];
    const declared = name && new Map(template.declared(side as "inputs", kind as "artifacts")).get(name);
    const path = declared && (kind === "parameters" ? declared.get("valueFrom") : declared).get("path").text();
    if (path) return path.includes("{{") ? { why: "that path has a tag itself; write it out" } : literal(path);
    return variable.startsWith("inputs.artifacts.") ? unknownVariable(variable) : outer(variable);
  };
}
