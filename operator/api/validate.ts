import * as z from "zod";
import { isComputed } from "./computed.ts";
import { instantsAround } from "./cron.ts";
import { bundleRules } from "./file-rules.ts";
import { isJsonObject, type Json, type JsonObject, jsonType, nestingOf } from "./json.ts";
import { formatCount, LIMITS, NESTS_TOO_DEEP, OBJECT_BYTES } from "./limits.ts";
import { API_VERSION } from "./names.ts";
import { didYouMean, invalidSpec, type Path, type Problem } from "./problems.ts";
import {
  type ChainSpec,
  type ScheduleSpec,
  type Service,
  type Step,
  startsRuns,
  type TaskSpec,
  type WorkflowSpec,
} from "./resources.ts";
import {
  approvalRules,
  argsRules,
  atMost,
  exactlyOne,
  podRules,
  runMetadataRules,
  serviceRules,
  stepRules,
} from "./rules.ts";
import { objectName } from "./schema/fields.ts";
import { serviceAround } from "./schema/service.ts";
import { SPECS } from "./schema/specs.ts";
import { step, stepList } from "./schema/step.ts";
import { TRIGGER_LIMITS } from "./schema/trigger.ts";

const STEPS = stepList(step);
const SERVICE = serviceAround(step, step);
/** Room for the manifest's own levels around a value. */
const MANIFEST_NESTING = 50;
/** A Schedule's runs are named after it, with a dash and ten digits. */
const SCHEDULE_NAME_LENGTH = LIMITS.nameLength - 11;

const withArticle = (type: string): string =>
  type === "null" ? type : `${/^[aeiou]/.test(type) ? "an" : "a"} ${type}`;
const TYPE_WORDS: Record<string, string> = { int: "integer", record: "object", nonoptional: "value" };

function explain(issue: z.core.$ZodRawIssue): string | undefined {
  switch (issue.code) {
    case "unrecognized_keys": {
      const known = issue.inst instanceof z.ZodObject ? Object.keys(issue.inst.shape) : [];
      const hint = (key: string): string =>
        key === "file" && known.includes("source") ? "; `baton render` inlines it as source" : didYouMean(key, known);
      return JSON.stringify(issue.keys.map((key) => `unknown field "${key}"${hint(key)}`));
    }
    case "invalid_type":
      if (issue.input === undefined) return "is required";
      if (issue.input === true && issue.path?.at(-1) === "packages") return "must be filled in: use `baton render`";
      return `must be ${withArticle(TYPE_WORDS[issue.expected] ?? issue.expected)}, not ${withArticle(jsonType(issue.input as Json))}`;
    case "invalid_value":
      return `must be one of ${issue.values.join(", ")}${didYouMean(String(issue.input), issue.values.map(String))}`;
    case "invalid_key":
      return `this name ${issue.issues.at(-1)?.message}`;
    case "too_big": {
      const unit = { string: " characters", array: " items" }[issue.origin as string] ?? "";
      return `is over the limit of ${formatCount(Number(issue.maximum))}${unit}`;
    }
    case "too_small":
      return issue.origin === "number" ? `must be at least ${issue.minimum}` : "must not be empty";
    default:
      return undefined;
  }
}

/** Checks a value against a schema, in plain words. */
export function schemaProblems(schema: z.ZodType, value: unknown, path: Path): Problem[] {
  return issueProblems(schema.safeParse(value, { error: explain, reportInput: true }).error?.issues ?? [], path);
}

function issueProblems(issues: readonly z.core.$ZodIssue[], path: Path): Problem[] {
  return issues.flatMap((issue) => {
    const at = [...path, ...(issue.path as Path)];
    // A field that may be `{$from}` is judged as the form that its author meant.
    const meant = issue.code === "invalid_union" ? issue.errors[isComputed(issue.input) ? 1 : 0] : undefined;
    if (meant) return issueProblems(meant, at);
    if (issue.code !== "unrecognized_keys") return [invalidSpec(at, issue.message)];
    const messages: string[] = JSON.parse(issue.message);
    return issue.keys.map((key, index) => invalidSpec([...at, key], messages[index] ?? key));
  });
}

function* runRules(spec: Partial<WorkflowSpec & ChainSpec & TaskSpec>, path: Path): Generator<Problem> {
  yield* argsRules(spec.args, [...path, "args"]);
  yield* atMost(LIMITS.servicesPerObject, "services", spec.services, [...path, "services"]);
  for (const field of ["chain", "finally", "steps"] as const) yield* stepRules(spec[field] ?? [], [...path, field]);
  for (const [name, service] of Object.entries(spec.services ?? {}))
    yield* serviceRules(service, [...path, "services", name]);
  yield* bundleRules(spec, path);
  yield* podRules(spec.defaults ?? {}, [...path, "defaults"]);
  const { claimName, mountPath = "", ...ofNewClaim } = spec.workspace ?? {};
  if (/^\/baton(\/|$)/.test(mountPath))
    yield invalidSpec([...path, "workspace", "mountPath"], "/baton is reserved for Baton");
  if (claimName && Object.keys(ofNewClaim).length > 0) {
    yield invalidSpec(
      [...path, "workspace"],
      "claimName names an existing claim, so it takes no size, class or access modes",
    );
  }
  for (const field of ["inputs", "stepsRef", "failure", "batch"] as const) {
    if (spec[field] && !spec.lineage) yield invalidSpec([...path, field], "is set only by the operator");
  }
}

function* cronRules(spec: ScheduleSpec): Generator<Problem> {
  yield* exactlyOne("a Schedule", spec, ["cron", "crons"], ["spec"]);
  const instants = instantsAround(spec, 0);
  if ("error" in instants) yield invalidSpec(["spec", ...instants.path], instants.error);
}

function* specRules(kind: keyof typeof SPECS, spec: JsonObject): Generator<Problem> {
  if (startsRuns(kind)) yield* runRules(spec.workflow as object, ["spec", "workflow"]);
  else yield* runRules(spec as object, ["spec"]);
  if (kind === "Schedule") yield* cronRules(spec as unknown as ScheduleSpec);
  if (kind === "Trigger") yield* atMost(TRIGGER_LIMITS.args, "args", spec.args as object, ["spec", "args"]);
  if (startsRuns(kind)) yield* runMetadataRules((spec as unknown as ScheduleSpec).metadata, ["spec", "metadata"]);
  if (kind === "Task") {
    yield* exactlyOne("a Task", spec as TaskSpec, ["service", "approval"], ["spec"]);
    yield* approvalRules(spec as TaskSpec, ["spec"]);
  }
  if (kind === "Chain" && !spec.steps && !spec.stepsRef) yield invalidSpec(["spec", "steps"], "is required");
}

function nameProblems(kind: string, metadata: Json | undefined): Problem[] {
  if (!isJsonObject(metadata)) return [invalidSpec(["metadata"], "is required, with a name")];
  if (metadata.name === undefined && typeof metadata.generateName === "string") return [];
  const longest = { Schedule: SCHEDULE_NAME_LENGTH, Trigger: TRIGGER_LIMITS.nameLength }[kind] ?? LIMITS.nameLength;
  return schemaProblems(objectName.max(longest), metadata.name, ["metadata", "name"]);
}

/** The schema and shape of one Workflow, Chain, Task, Library, Schedule or Trigger. */
export function validateResource(object: unknown): Problem[] {
  if (!isJsonObject(object)) return [invalidSpec([], "must be an object")];
  const kinds = Object.keys(SPECS);
  if (typeof object.kind !== "string" || !kinds.includes(object.kind)) {
    return [invalidSpec(["kind"], `must be one of ${kinds.join(", ")}${didYouMean(String(object.kind), kinds)}`)];
  }
  const kind = object.kind as keyof typeof SPECS;
  const topLevel = ["apiVersion", "kind", "metadata", "spec", "status"];
  const problems = [
    ...(object.apiVersion === API_VERSION ? [] : [invalidSpec(["apiVersion"], `must be ${API_VERSION}`)]),
    ...Object.keys(object)
      .filter((key) => !topLevel.includes(key))
      .map((key) => invalidSpec([key], `unknown field "${key}"${didYouMean(key, topLevel)}`)),
    ...nameProblems(kind, object.metadata),
  ];
  const malformed = tooDeep(object.spec, ["spec"]) ?? schemaProblems(SPECS[kind], object.spec, ["spec"]);
  return [...problems, ...(malformed.length > 0 ? malformed : specRules(kind, object.spec as JsonObject))];
}

/** Refuses an object that the API server could not store, before it says so in etcd's words. */
export function oversizedObject({ spec, metadata }: { spec: object; metadata: object }): Problem[] {
  const text = JSON.stringify({ spec, metadata });
  // The API server stores each of these as a six-byte escape.
  const size = Buffer.byteLength(text) + 5 * (text.match(/[<>&]/g)?.length ?? 0);
  if (size <= OBJECT_BYTES) return [];
  const excess = `${formatCount(size)} bytes are over the limit of ${formatCount(OBJECT_BYTES)} for one object`;
  return [invalidSpec(["spec"], `${excess}; spread services over Libraries, and keep large data out of args`)];
}

/** The schema and shape of a list of steps; paths start at the step's index. */
export function validateSteps(steps: unknown): Problem[] {
  const malformed = tooDeep(steps, []) ?? schemaProblems(STEPS, steps, []);
  return malformed.length > 0 ? malformed : [...stepRules(steps as Step[], [])];
}

/** The schema and shape of one service; paths start at its fields. */
export function validateService(service: Service): Problem[] {
  const malformed = schemaProblems(SERVICE, service, []);
  return malformed.length > 0 ? malformed : [...serviceRules(service, [])];
}

function tooDeep(value: unknown, path: Path): Problem[] | undefined {
  try {
    if (nestingOf(JSON.stringify(value ?? null)) <= LIMITS.valueNesting + MANIFEST_NESTING) return undefined;
  } catch (error) {
    if (!(error instanceof RangeError)) throw error;
  }
  return [invalidSpec(path, NESTS_TOO_DEEP)];
}
