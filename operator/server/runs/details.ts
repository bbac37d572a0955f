import { type JsonObject, own } from "../../api/json.ts";
import { LABEL } from "../../api/names.ts";
import { inputsOf, phaseOf, type Runnable, rootOf, type Service, type Task } from "../../api/resources.ts";
import { ValueLost } from "../../api/stored.ts";
import { targetAt } from "../../engine/catalog.ts";
import { hasCode, type Kube, listAll } from "../../kube/port.ts";
import { findRoot } from "../../runs/find.ts";
import { currentStatus } from "../../runs/summary.ts";
import { readCatalog, readResults, valuesOf } from "../../runs/values.ts";
import { whoActed } from "../../runs/who-acted.ts";
import { summaryOf } from "./run-list.ts";
import type { NamedValue, RunDetail, TaskDetail } from "./wire.ts";

/** A ConfigMap that is gone, or that the caller may not read, should not hide the rest of a run. */
export async function orUnavailable<T>(reading: Promise<T>): Promise<{ found?: T; unavailable?: string }> {
  try {
    return { found: await reading };
  } catch (error) {
    if (error instanceof ValueLost || hasCode(error, 403)) return { unavailable: error.message };
    throw error;
  }
}

const listed = (values: JsonObject = {}): NamedValue[] =>
  Object.entries(values).map(([name, value]) => ({ name, value }));

export async function argumentsOf(kube: Kube, object: Runnable): Promise<NamedValue[]> {
  const refs = inputsOf(object);
  if (!refs) return listed(object.spec.args);
  const store = valuesOf(kube, object);
  const read = Object.entries(refs).map(async ([name, ref]) => {
    const { found, unavailable } = await orUnavailable(store.value(object.metadata.namespace, ref));
    return { name, value: found, unavailable, origin: ref.origin, from: ref.from, via: ref.via };
  });
  return Promise.all(read);
}

export async function resultsOf(kube: Kube, object: Runnable): Promise<NamedValue[]> {
  const { found, unavailable } = await orUnavailable(readResults(kube, object));
  if (found) return listed(found);
  const small = object.status?.results;
  if (object.kind !== "Task") return [...listed(small), { name: "*", unavailable }];
  return (object.status?.resultNames ?? []).map((name) => {
    const value = own(small, name);
    return value === undefined ? { name, unavailable } : { name, value };
  });
}

export const bodyOf = ({ script, container, chain }: Service): string =>
  script?.language ?? (script ? "script" : container ? "container" : chain ? "chain" : "builtin");

/** The Tasks that call no service. */
const approvalsOf = (kube: Kube, { metadata: { namespace, uid } }: Runnable): Promise<Task[]> =>
  Array.fromAsync(listAll(kube, "Task", { namespace, labelSelector: `${LABEL.run}=${uid},!${LABEL.service}` }));

export async function runDetail(kube: Kube, root: Runnable): Promise<RunDetail> {
  const [given, results, approvals] = await Promise.all([
    argumentsOf(kube, root),
    resultsOf(kube, root),
    orUnavailable(approvalsOf(kube, root)),
  ]);
  const people = whoActed(root, approvals.found);
  return { ...summaryOf(root), arguments: given, results, people, libraries: root.spec.libraries ?? [] };
}

export async function taskDetail(kube: Kube, task: Task): Promise<TaskDetail> {
  const { metadata, spec, status } = task;
  const [given, results, { found: catalog }] = await Promise.all([
    argumentsOf(kube, task),
    resultsOf(kube, task),
    orUnavailable(findRoot(kube, task).then((root) => readCatalog(kube, root))),
  ]);
  const { service, library } = (catalog && targetAt(catalog, spec.service ?? "", spec.layer)) ?? {};
  const isDeclared = ({ name }: NamedValue): boolean => !service || own(service.params, name) !== undefined;
  const { reason, message, cause, finishedAt } = currentStatus(task) ?? {};
  const decision = currentStatus(task)?.decision ?? spec.decision;
  return {
    name: metadata.name,
    run: rootOf(task).name,
    phase: phaseOf(task),
    reason,
    message,
    cause,
    createdAt: metadata.creationTimestamp,
    startedAt: status?.startedAt,
    finishedAt,
    service: spec.service,
    description: service?.description,
    library,
    plugin: status?.plugin,
    body: service && bodyOf(service),
    source: service?.script?.source,
    arguments: given.filter(isDeclared),
    bag: given.filter((value) => !isDeclared(value)),
    results,
    attempts: status?.attempts,
    error: status?.error,
    approval: spec.approval,
    people: whoActed(task),
    decision: decision && { approved: decision.approved, comment: decision.comment },
  };
}
