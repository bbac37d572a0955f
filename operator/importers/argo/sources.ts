import { readdir, stat } from "node:fs/promises";
import { join, resolve } from "node:path";
import { isJsonObject, type JsonObject } from "../../api/json.ts";
import type { Finding } from "../../manifests/findings.ts";
import { MANIFEST_FILE } from "../../manifests/load.ts";
import { type Document, readDocuments } from "../../manifests/read.ts";

export const KINDS = ["Workflow", "WorkflowTemplate", "ClusterWorkflowTemplate", "CronWorkflow"] as const;
export type Kind = (typeof KINDS)[number];

/** What some files hold. */
export interface Input {
  documents: Document[];
  findings: Finding[];
}

/** A folder stands for all the manifests below it, since templates are often kept in subfolders. */
async function filesAt(path: string): Promise<{ path: string; named: boolean }[]> {
  if (!(await stat(path).catch(() => undefined))?.isDirectory()) return [{ path, named: true }];
  const entries = (await readdir(path, { withFileTypes: true })).filter(
    (entry) => !entry.name.startsWith(".") && entry.name !== "node_modules",
  );
  const found = [];
  for (const entry of entries.sort((a, b) => (a.name < b.name ? -1 : 1))) {
    if (entry.isDirectory()) found.push(...(await filesAt(join(path, entry.name))));
    else if (MANIFEST_FILE.test(entry.name)) found.push({ path: join(path, entry.name), named: false });
  }
  return found;
}

/** `kubectl get` prints a List, and `argo list -o yaml` a bare list. */
function unwrapLists(document: Document): Document[] {
  const { value, locate } = document;
  const isList = isJsonObject(value) && String(value.kind).endsWith("List");
  const items = isList ? value.items : value;
  if (!Array.isArray(items)) return [document];
  const implied = isList &&
    value.kind !== "List" && { apiVersion: value.apiVersion, kind: String(value.kind).slice(0, -4) };
  return items.flatMap((item, index) =>
    unwrapLists({
      value: isJsonObject(item) ? ({ ...implied, ...item } as JsonObject) : item,
      locate: (path) => locate([...(isList ? ["items"] : []), index, ...path]),
    }),
  );
}

export async function readInput(paths: readonly string[]): Promise<Input> {
  const input: Input = { documents: [], findings: [] };
  const seen = new Set<string>();
  for (const { path, named } of (await Promise.all(paths.map(filesAt))).flat()) {
    if (seen.has(resolve(path))) continue;
    seen.add(resolve(path));
    const { documents, findings, text } = await readDocuments(path);
    // A folder may also hold charts' values, data and other programs' settings.
    if (!named && text !== undefined && !/argoproj\.io\/|\bConfigMap\b/.test(text)) continue;
    const advice = text?.includes(".Values")
      ? "; if this is a Helm template, import the output of `helm template`"
      : "";
    input.findings.push(...findings.map((finding) => ({ ...finding, message: finding.message + advice })));
    input.documents.push(...documents.flatMap(unwrapLists));
  }
  return input;
}
