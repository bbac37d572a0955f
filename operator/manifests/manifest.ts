import * as z from "zod";
import { cloneJson, isJsonObject, type JsonObject, own } from "../api/json.ts";
import { GROUP } from "../api/names.ts";
import { formatPath, nearestName, type Problem } from "../api/problems.ts";
import type { Draft, Library, Runnable, Schedule, Trigger } from "../api/resources.ts";
import { SPECS } from "../api/schema/specs.ts";
import { schemaProblems, validateResource } from "../api/validate.ts";
import { type Finding, MARKER } from "./findings.ts";
import { OVERSIZED_INTEGER, oversizedIntegers } from "./integers.ts";
import type { Document } from "./read.ts";
import { type CompleteScript, inlineScripts, valueAt } from "./scripts.ts";

/** A valid object of ours, with its scripts inlined, and where it was written. */
export interface Manifest<T = Draft<Runnable | Library | Schedule | Trigger>> extends Pick<Document, "locate"> {
  object: T;
  /** For a file of decorated functions: the services that it only imports. */
  imported?: string[];
}

const LABEL_VALUE = /^([A-Za-z0-9]([-\w.]{0,61}[A-Za-z0-9])?)?$/;
const SET_BY_OTHERS = [
  ...["name", "uid", "resourceVersion", "generation", "creationTimestamp", "selfLink", "managedFields"],
  ...["deletionTimestamp", "deletionGracePeriodSeconds", "ownerReferences", "finalizers"],
];
const METADATA = z.strictObject({
  ...Object.fromEntries(SET_BY_OTHERS.map((field) => [field, z.unknown().optional()])),
  generateName: z.string().optional(),
  namespace: z.string().optional(),
  labels: z
    .record(
      z.string(),
      z.string().regex(LABEL_VALUE, "must be at most 63 letters, digits, dashes, underscores or dots"),
    )
    .optional(),
  annotations: z.record(z.string(), z.string()).optional(),
});

/** Argo has Workflows too, but a missing or mistyped group is a mistake in one of ours. */
export function isOurs({ apiVersion, kind }: JsonObject): boolean {
  const [group = "", version] = typeof apiVersion === "string" ? apiVersion.split("/") : [];
  return nearestName(group, [GROUP]) !== undefined || (!version && own(SPECS, String(kind)) !== undefined);
}

export function findingOf({ locate }: Pick<Document, "locate">, { path, message }: Omit<Problem, "reason">): Finding {
  return { ...locate(path), message: path.length > 0 ? `${formatPath(path)}: ${message}` : message };
}

function shapeProblems(object: JsonObject): Problem[] {
  const metadata = isJsonObject(object.metadata) ? schemaProblems(METADATA, object.metadata, ["metadata"]) : [];
  return [...metadata, ...validateResource(object)].map((problem) => {
    const isMarker = problem.path.at(-1) === MARKER && problem.message.startsWith("unknown field");
    const left = isMarker && [valueAt(object, problem.path)].flat().join("; ");
    return left ? { ...problem, message: `deal with this, and remove the field: ${left}` } : problem;
  });
}

/** The API server drops a null where the schema has no use for one, so a bare `libraries:` is no fault. */
function dropUnwantedNulls(object: JsonObject, problems: readonly Problem[]): boolean {
  const dropped = problems.filter(({ path, message }) => {
    const [parent, key] = [valueAt(object, path.slice(0, -1)), String(path.at(-1))];
    const isEntry = ["params", "services"].includes(String(path.at(-2)));
    if (isEntry || message.startsWith("unknown field") || !isJsonObject(parent) || parent[key] !== null) return false;
    return delete parent[key];
  });
  return dropped.length > 0;
}

/** A manifest, or else what is wrong with the document. */
export async function toManifest(
  document: Document,
  path: string,
  complete?: CompleteScript,
): Promise<Manifest | Finding[]> {
  const object = cloneJson(document.value) as JsonObject;
  const unreadable = await inlineScripts(object, path, complete);
  let malformed = shapeProblems(object);
  if (dropUnwantedNulls(object, malformed)) malformed = shapeProblems(object);
  const rounded = oversizedIntegers(object).map(
    (at): Problem => ({ reason: "InvalidSpec", path: at, message: OVERSIZED_INTEGER }),
  );
  const problems = [...unreadable, ...malformed, ...rounded];
  if (problems.length > 0) return problems.map((problem) => findingOf(document, problem));
  return { object: object as unknown as Manifest["object"], locate: document.locate };
}
