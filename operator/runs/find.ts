import { own } from "../api/json.ts";
import { LABEL } from "../api/names.ts";
import { type Chain, isRoot, RUN_KINDS, type Runnable, rootOf, type Task } from "../api/resources.ts";
import { objectName } from "../api/schema/fields.ts";
import { type Kube, listAll, type Scope } from "../kube/port.ts";
import { listRuns } from "./list.ts";
import { Refusal } from "./refusal.ts";

/** Everything of a run that has a phase. */
export interface RunObjects {
  root: Runnable;
  chains: Chain[];
  /** Without the root, if that is a Task. */
  tasks: Task[];
}

const KIND_PREFIXES: Record<string, Runnable["kind"]> = {
  workflow: "Workflow",
  bwf: "Workflow",
  chain: "Chain",
  bchain: "Chain",
  task: "Task",
  btask: "Task",
};

/** Stands for the run that a list shows first. */
export const LATEST = "@latest";

async function findLatest(kube: Kube, namespace: string): Promise<Runnable | undefined> {
  const [newest] = (await listRuns(kube, { namespace }, { limit: 1 })).rows;
  return newest && kube.get(newest.root.kind, namespace, newest.root.name);
}

/** The Workflow, or else Chain or Task, of that name, whether or not it is a root. `task/NAME` picks the kind. */
export async function findObject(kube: Kube, namespace: string, id: string): Promise<Runnable | undefined> {
  if (id === LATEST) return findLatest(kube, namespace);
  const [, prefix = "", rest = ""] = /^([a-z]+?)s?(?:\.baton\.dev)?\/(.*)$/i.exec(id) ?? [];
  const named = own(KIND_PREFIXES, prefix.toLowerCase());
  const name = named ? rest : id;
  if (!objectName.safeParse(name).success) return undefined;
  for (const kind of named ? [named] : RUN_KINDS) {
    const found = await kube.get(kind, namespace, name);
    if (found) return found;
  }
  return undefined;
}

export const noSuchRun = (namespace: string, id: string): Refusal =>
  new Refusal("NotFound", `there is no run ${id === LATEST ? "" : `"${id}" `}in namespace ${namespace}`);

/** The root of the run with this ID. */
export async function findRun(kube: Kube, namespace: string, id: string): Promise<Runnable> {
  const found = await findObject(kube, namespace, id);
  if (!found) throw noSuchRun(namespace, id);
  if (isRoot(found)) return found;
  throw new Refusal("NotFound", `"${id}" is not a run but a ${found.kind} of the run "${rootOf(found).name}"`);
}

/** The root of the run that an object belongs to. */
export async function findRoot(kube: Kube, object: Runnable): Promise<Runnable> {
  if (isRoot(object)) return object;
  const { kind, name, uid } = rootOf(object);
  const root = await kube.get(kind, object.metadata.namespace, name);
  if (root?.metadata.uid !== uid) throw noSuchRun(object.metadata.namespace, name);
  return root;
}

export const createdAt = ({ status, metadata }: Runnable): number =>
  Date.parse(status?.startedAt ?? metadata.creationTimestamp);

export const scopeOfRun = ({ metadata }: Runnable): Scope => ({
  namespace: metadata.namespace,
  labelSelector: `${LABEL.run}=${metadata.uid},!${LABEL.superseded}`,
});

export async function loadRun(kube: Kube, root: Runnable): Promise<RunObjects> {
  const [chains, tasks] = await Promise.all([
    Array.fromAsync(listAll(kube, "Chain", scopeOfRun(root))),
    Array.fromAsync(listAll(kube, "Task", scopeOfRun(root))),
  ]);
  return { root, chains, tasks };
}

/** Every Task of a run, the root included. */
export const tasksOf = ({ root, tasks }: RunObjects): Task[] => (root.kind === "Task" ? [root, ...tasks] : tasks);
