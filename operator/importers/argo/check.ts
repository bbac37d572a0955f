import { cloneJson, isJsonObject, type Json, type JsonObject } from "../../api/json.ts";
import type { Path } from "../../api/problems.ts";
import { type Finding, MARKER, type Place } from "../../manifests/findings.ts";
import { lintManifests } from "../../manifests/lint.ts";
import type { Loaded } from "../../manifests/load.ts";
import { toManifest } from "../../manifests/manifest.ts";
import type { Converted } from "./objects.ts";
import { mark } from "./report.ts";

const specOf = ({ spec }: JsonObject): JsonObject => spec as JsonObject;
const servicesOf = (object: JsonObject): Record<string, Json> => {
  const { workflow = specOf(object) } = specOf(object);
  return ((workflow as JsonObject).services ?? {}) as Record<string, Json>;
};

function withoutMarkers(object: JsonObject): JsonObject {
  const copy = cloneJson(object);
  for (const part of [specOf(copy), ...Object.values(servicesOf(copy))]) if (isJsonObject(part)) delete part[MARKER];
  return copy;
}

/**
 * Holds the output to what `baton lint` asks. Whatever it refuses, such as a limit that is passed, gets a marker and is
 * reported at its template. A part that has a marker already is left alone, since that is the likely cause.
 */
export async function lintConverted(converted: readonly Converted[]): Promise<Finding[]> {
  const parts: { marked: JsonObject; place: Place; isOpen: boolean }[] = [];
  const loaded: Loaded = { manifests: [], foreign: [], findings: [] };
  for (const { object, source, origins } of converted) {
    const locate = (path: Path): Place => {
      const name = String(path[path.indexOf("services") + 1]);
      const origin = path.includes("services") ? origins.get(name) : undefined;
      const marked = (origin ? servicesOf(object)[name] : specOf(object)) as JsonObject;
      parts.push({ marked, place: (origin ?? source.spec).place, isOpen: MARKER in marked });
      return { file: String(parts.length - 1) };
    };
    const manifest = await toManifest({ value: withoutMarkers(object), locate }, "");
    if (Array.isArray(manifest)) loaded.findings.push(...manifest);
    else loaded.manifests.push(manifest);
  }
  const findings = new Map<string, Finding>();
  for (const { file, message, warning } of lintManifests(loaded)) {
    const part = parts[Number(file)];
    if (!part || warning || part.isOpen) continue;
    const finding = {
      file: part.place.file,
      line: part.place.line,
      message: `Baton refuses what this becomes: ${message}`,
    };
    mark(part.marked, finding);
    findings.set(JSON.stringify(finding), finding);
  }
  return [...findings.values()];
}
