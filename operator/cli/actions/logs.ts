import { didYouMean } from "../../api/problems.ts";
import { isRoot, type Runnable } from "../../api/resources.ts";
import type { Kube } from "../../kube/port.ts";
import { findObject, findRoot, loadRun, noSuchRun, tasksOf } from "../../runs/find.ts";
import { type LogQuery, runLogs } from "../../runs/logs.ts";
import { readCatalog } from "../../runs/values.ts";
import { usingRuns } from "../connection.ts";
import { InputError } from "../exit.ts";
import type { ConnectionOptions, OutputOptions } from "../options.ts";
import { drained, note, print } from "../output.ts";
import { printableJson } from "../text.ts";

type LogsOptions = ConnectionOptions & OutputOptions & Omit<LogQuery, "signal"> & { prefix?: boolean };

/** Settles whether `what` is a Task or a service, and refuses names that the run does not have. */
async function narrow(kube: Kube, root: Runnable, what: string | undefined, query: LogQuery): Promise<LogQuery> {
  if ((what ?? query.task ?? query.service) === undefined) return query;
  const tasks = tasksOf(await loadRun(kube, root)).map(({ metadata }) => metadata.name);
  const services = [...(await readCatalog(kube, root)).keys()];
  const narrowed = { ...query, ...(what !== undefined && { [tasks.includes(what) ? "task" : "service"]: what }) };
  const { task, service } = narrowed;
  const lacks = (noun: string, name: string, known: string[]): InputError =>
    new InputError(`run "${root.metadata.name}" has no ${noun} "${name}"${didYouMean(name, known)}`);
  if (task !== undefined && !tasks.includes(task)) throw lacks("Task", task, tasks);
  if (service !== undefined && services.length > 0 && !services.includes(service)) {
    throw lacks(what === undefined ? "service" : "service or Task", service, services);
  }
  return narrowed;
}

export async function logs(id: string, what: string | undefined, options: LogsOptions): Promise<void> {
  await usingRuns(options, async ({ kube, namespace }) => {
    const object = await findObject(kube, namespace, id);
    if (!object || (object.kind === "Chain" && !isRoot(object))) throw noSuchRun(namespace, id);
    const root = await findRoot(kube, object);
    const query = await narrow(kube, root, what, options);
    if (!isRoot(object)) query.task = object.metadata.name;
    const prefixed = options.prefix ?? query.task === undefined;
    let silent = true;
    const unread = new AbortController();
    process.stdout.once("error", () => unread.abort());
    for await (const line of runLogs(kube, root, { ...query, signal: unread.signal })) {
      if (unread.signal.aborted) return;
      silent = false;
      if (options.output === "json") print(printableJson(JSON.stringify(line)));
      else print(prefixed ? `${line.task}${line.attempt > 1 ? `#${line.attempt}` : ""} | ${line.text}` : line.text);
      await drained(process.stdout);
    }
    if (silent) note("No log lines.");
  });
}
