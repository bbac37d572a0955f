import { readdir, stat } from "node:fs/promises";
import { join, resolve } from "node:path";
import { canonicalJson, isJsonObject, type JsonObject } from "../api/json.ts";
import { type Draft, type Library, type Runnable, startsRuns } from "../api/resources.ts";
import { type Finding, formatPlace } from "./findings.ts";
import { isOurs, type Manifest, toManifest } from "./manifest.ts";
import { type Document, readDocuments } from "./read.ts";
import type { CompleteScript } from "./scripts.ts";

export const MANIFEST_FILE = /\.(ya?ml|json)$/i;
export const CODE_FILE = /\.(py|[cm]?[jt]s)$/;

/** What knows programming languages. Without one, a script is only its own file. */
export interface CodeReader {
  /** The Library that a file of decorated functions stands for. It runs the file. */
  read(path: string): Promise<Manifest | Finding[]>;
  complete: CompleteScript;
}

/** What some files hold. */
export interface Loaded {
  manifests: Manifest[];
  /** Kubernetes objects of other kinds, such as Secrets. */
  foreign: Manifest<JsonObject>[];
  findings: Finding[];
}

/** As with kubectl, a folder stands for the manifests directly in it. */
async function filesAt(path: string): Promise<{ path: string; named: boolean }[]> {
  if (!(await stat(path).catch(() => undefined))?.isDirectory()) return [{ path, named: true }];
  const entries = await readdir(path, { withFileTypes: true });
  return entries
    .filter((entry) => MANIFEST_FILE.test(entry.name) && !entry.name.startsWith(".") && !entry.isDirectory())
    .map((entry) => join(path, entry.name))
    .sort()
    .map((file) => ({ path: file, named: false }));
}

/** The items of a `List`, `WorkflowList` and the like, or else the document itself. */
function unwrapLists(document: Document): Document[] {
  const { value, locate } = document;
  if (!isJsonObject(value) || !String(value.kind).endsWith("List") || !Array.isArray(value.items)) return [document];
  const implied = value.kind === "List" ? {} : { apiVersion: value.apiVersion, kind: String(value.kind).slice(0, -4) };
  return value.items.flatMap((item, index) =>
    unwrapLists({
      value: isJsonObject(item) ? ({ ...implied, ...item } as JsonObject) : item,
      locate: (path) => locate(["items", index, ...path]),
    }),
  );
}

function add(loaded: Loaded, manifest: Manifest | Finding[]): void {
  if (Array.isArray(manifest)) {
    loaded.findings = loaded.findings.concat(manifest);
    return;
  }
  const { kind, metadata } = manifest.object;
  const twin = loaded.manifests.find(
    ({ object }) =>
      metadata.name &&
      object.kind === kind &&
      object.metadata.name === metadata.name &&
      object.metadata.namespace === metadata.namespace,
  );
  if (!twin) loaded.manifests.push(manifest);
  else if (canonicalJson(twin.object) !== canonicalJson(manifest.object)) {
    const message = `another ${kind} "${metadata.name}" is at ${formatPlace(twin.locate([]))}`;
    loaded.findings.push({ ...manifest.locate(["metadata", "name"]), message });
  }
}

async function loadFile(loaded: Loaded, path: string, named: boolean, code?: CodeReader): Promise<void> {
  if (code && CODE_FILE.test(path) && (await stat(path).catch(() => undefined)))
    return add(loaded, await code.read(path));
  const { documents, findings, text } = await readDocuments(path);
  // A folder may also hold a package.json or a script's data.
  if (!named && text !== undefined && !/apiVersion|^kind:/m.test(text)) return;
  for (const finding of findings) loaded.findings.push(finding);
  for (const document of documents.flatMap(unwrapLists)) {
    const { value, locate } = document;
    if (isJsonObject(value) && isOurs(value)) {
      add(loaded, await toManifest(document, path, code?.complete));
    } else if (isJsonObject(value) && typeof value.apiVersion === "string" && typeof value.kind === "string") {
      loaded.foreign.push({ object: value, locate });
    } else if (named || (isJsonObject(value) && (value.apiVersion ?? value.kind) !== undefined)) {
      const advice = Array.isArray(value) ? "; separate objects with --- or put them in a List" : "";
      loaded.findings.push({ ...locate([]), message: `expected an object with apiVersion and kind${advice}` });
    }
  }
}

/** Reads files, folders and standard input (`-`), and checks each object by itself. */
export async function loadManifests(paths: readonly string[], code?: CodeReader): Promise<Loaded> {
  const loaded: Loaded = { manifests: [], foreign: [], findings: [] };
  const seen = new Set<string>();
  for (const { path, named } of (await Promise.all(paths.map(filesAt))).flat()) {
    if (!seen.has(resolve(path))) await loadFile(loaded, path, named, code);
    seen.add(resolve(path));
  }
  if (paths.length > 0 && loaded.manifests.length + loaded.findings.length === 0) {
    const others = [...new Set(loaded.foreign.map(({ object }) => `${object.apiVersion} ${object.kind}`))].join(", ");
    const inside = await Promise.all(paths.map((path) => readdir(path).catch(() => [])));
    const advice = inside.flat().some((name) => CODE_FILE.test(name))
      ? "; for decorated services, name their file"
      : "";
    const message = `there is no Workflow, Chain, Task, Library, Schedule or Trigger here${others && `, only ${others}`}${advice}`;
    loaded.findings.push({ file: paths.join(", "), message });
  }
  return loaded;
}

export const librariesIn = ({ manifests }: Loaded): Map<string, Manifest<Library>> =>
  new Map(
    (manifests.filter(({ object }) => object.kind === "Library") as Manifest<Library>[]).map((manifest) => [
      manifest.object.metadata.name ?? manifest.object.metadata.generateName,
      manifest,
    ]),
  );

export const rootsIn = ({ manifests }: Loaded): Manifest<Draft<Runnable>>[] =>
  manifests.filter(({ object }) => object.kind !== "Library" && !startsRuns(object.kind)) as Manifest<
    Draft<Runnable>
  >[];

export const objectsOf = <T>(manifests: ReadonlyMap<string, Manifest<T>>): Map<string, T> =>
  new Map([...manifests].map(([name, { object }]) => [name, object]));
