import type { FileHandle } from "../../api/files.ts";
import { type Json, type JsonObject, mapValues, own } from "../../api/json.ts";
import type { Runnable, Task } from "../../api/resources.ts";
import type { Kube } from "../../kube/port.ts";
import { findRoot, loadRun, tasksOf } from "../find.ts";
import { Refusal } from "../refusal.ts";
import { currentStatus } from "../summary.ts";
import { buildTree, flattenTree } from "../tree.ts";
import { taskLabel } from "../tree-node.ts";
import { readInputs, readResults } from "../values.ts";
import { filesIn } from "./describe.ts";

const NAMES_SHOWN = 20;

export interface FoundFiles {
  files: FileHandle[];
  isList: boolean;
}

/** The Tasks at and below an object, in the order of the tree. */
async function tasksUnder(kube: Kube, object: Runnable): Promise<Task[]> {
  const run = await loadRun(kube, await findRoot(kube, object));
  const byUid = new Map(tasksOf(run).map((task) => [task.metadata.uid, task]));
  const top = flattenTree(buildTree(run)).find(({ id }) => id === object.metadata.uid);
  return (top ? flattenTree(top) : []).flatMap(({ id }) => byUid.get(id) ?? []);
}

/** A result hides an argument of its name. */
async function valuesOf(kube: Kube, object: Runnable): Promise<JsonObject> {
  const [inputs, results] = await Promise.all([readInputs(kube, object), readResults(kube, object)]);
  return { ...mapValues(inputs, ({ value }) => value), ...results };
}

/** A step that ran several times gives a list. */
async function resultOfStep(kube: Kube, tasks: Task[], wanted: string): Promise<Json | undefined> {
  const dot = wanted.lastIndexOf(".");
  const [step, name] = [wanted.slice(0, dot), wanted.slice(dot + 1)];
  const calls = tasks.filter((task) => taskLabel(task) === step && currentStatus(task)?.resultNames?.includes(name));
  const values: Json[] = [];
  for (const task of calls) {
    const value = own(await readResults(kube, task), name) ?? null;
    values.push(...(task.spec.batch && Array.isArray(value) ? value : [value]));
  }
  return calls.length > 1 || calls[0]?.spec.lineage?.index !== undefined ? values : values[0];
}

function choices(values: JsonObject, tasks: Task[]): string {
  const ofSteps = tasks.flatMap(
    (task) => currentStatus(task)?.resultFiles?.map((key) => `${taskLabel(task)}.${key}`) ?? [],
  );
  const names = [...new Set([...Object.keys(values).filter((key) => filesIn(values[key]).length > 0), ...ofSteps])];
  const more = names.length > NAMES_SHOWN ? ` and ${names.length - NAMES_SHOWN} more` : "";
  return names.length > 0 ? `its files are ${names.slice(0, NAMES_SHOWN).join(", ")}${more}` : "it has no files";
}

/** The files under a name: a result or an argument of `object`, or `STEP.RESULT` for a step below it. */
export async function findFiles(kube: Kube, object: Runnable, name: string): Promise<FoundFiles> {
  const values = await valuesOf(kube, object);
  let value = own(values, name);
  const tasks = value !== undefined && filesIn(value).length > 0 ? [] : await tasksUnder(kube, object);
  if (value === undefined && name.includes(".")) value = await resultOfStep(kube, tasks, name);
  const files = filesIn(value);
  if (files.length > 0 || (Array.isArray(value) && value.length === 0)) return { files, isList: Array.isArray(value) };
  const id = object.metadata.name;
  const yet = currentStatus(object)?.finishedAt ? "" : " yet";
  const problem = value === undefined ? `${id} has no "${name}"${yet}` : `"${name}" of ${id} is not a file`;
  throw new Refusal(
    "NotFound",
    `${name === "" ? `name a file, as in ${id}:NAME` : problem}; ${choices(values, tasks)}`,
  );
}
