import { isFinished, isRoot, phaseOf, type Runnable, type Task } from "../../api/resources.ts";
import { ValueLost } from "../../api/stored.ts";
import type { Kube } from "../../kube/port.ts";
import { pendingApprovals } from "../../runs/approvals.ts";
import { describeFiles, filesIn } from "../../runs/files/describe.ts";
import { findObject, findRoot, findRun, loadRun, noSuchRun, tasksOf } from "../../runs/find.ts";
import { describeApprovers, describePerson } from "../../runs/people.ts";
import { summarize } from "../../runs/summary.ts";
import { buildTree, flattenTree } from "../../runs/tree.ts";
import { readInputs, readResults, type SourcedValue } from "../../runs/values.ts";
import { whoActed } from "../../runs/who-acted.ts";
import { usingRuns } from "../connection.ts";
import { EXIT } from "../exit.ts";
import { follow } from "../follow.ts";
import type { ConnectionOptions, OutputOptions } from "../options.ts";
import { note, print, printData, table } from "../output.ts";
import { elapsed, oneLine } from "../text.ts";
import { formatFailure, formatResults, outcomeOf, reportOutcome } from "../views/outcome.ts";
import { createProgress } from "../views/progress.ts";
import { treeTable } from "../views/tree.ts";
import { formatUnnoticed } from "../views/unnoticed.ts";

type GetOptions = ConnectionOptions & OutputOptions & { all?: boolean };

/** A deleted ConfigMap should not hide the rest of the run. */
function unlessLost(error: unknown): Record<string, never> {
  if (!(error instanceof ValueLost)) throw error;
  note(oneLine(`warning: ${error.message}`));
  return {};
}

function inputRows(inputs: Record<string, SourcedValue>): string[][] {
  const rows = Object.entries(inputs).map(([name, { value, origin, from, via }]) => [
    name,
    oneLine(describeFiles(filesIn(value)) ?? JSON.stringify(value), 80),
    [origin, from && `of ${from}`, via && `via @${via}`].filter(Boolean).join(" "),
  ]);
  return rows.length > 0 ? [["ARGUMENT", "VALUE", "FROM"], ...rows] : [];
}

function attemptRows({ status }: Task): string[][] {
  const rows = (status?.attempts ?? []).map(({ number, pod = "", node = "", reason = "", message = "", ...times }) => [
    String(number),
    pod,
    node,
    elapsed({ ...times, startedAt: times.startedAt ?? times.createdAt }, Date.now()),
    reason,
    oneLine(message, 120),
  ]);
  return rows.length > 0 ? [["ATTEMPT", "POD", "NODE", "DURATION", "REASON", "MESSAGE"], ...rows] : [];
}

async function describe(kube: Kube, object: Runnable, options: GetOptions): Promise<void> {
  const { name, namespace, uid } = object.metadata;
  const [run, inputs, results] = await Promise.all([
    findRoot(kube, object).then((root) => loadRun(kube, root)),
    readInputs(kube, object).catch(unlessLost),
    readResults(kube, object).catch(unlessLost),
  ]);
  const whole = buildTree(run);
  const tree = flattenTree(whole).find(({ id }) => id === uid) ?? whole;
  const summary = summarize(object);
  const people = whoActed(object, tasksOf(run));
  if (await printData(options.output, { ...summary, ...outcomeOf(object, results), people, inputs, tree })) return;
  const facts = [
    [isRoot(object) ? "Run:" : `${object.kind}:`, isRoot(object) ? name : `${name}, of run ${run.root.metadata.name}`],
    ["Namespace:", namespace],
    ["Phase:", summary.phase + (summary.suspended ? " (suspended)" : "")],
    ["Started:", summary.startedAt ?? "not yet"],
    ...(summary.plugins.length > 0 ? [["Plugins:", summary.plugins.join(", ")]] : []),
    ...people.map((one) => [
      `${one.action} by:`,
      oneLine(`${describePerson(one)}, at ${one.at}${one.step ? ` (${one.step})` : ""}`),
    ]),
  ];
  const approvals = pendingApprovals(run).map(({ metadata, spec }) => {
    if (options.local) return `Waiting for: an answer to ${metadata.name}, in the command that runs it`;
    const who = describeApprovers(spec.approval);
    return `Waiting for: baton approve ${metadata.name} -n ${namespace}${who ? `\nApprovers:   ${oneLine(who)}` : ""}`;
  });
  const sections = [
    table(facts),
    table(inputRows(inputs)),
    table(treeTable(tree, Date.now(), options.all ? Number.POSITIVE_INFINITY : undefined)),
    object.kind === "Task" && table(attemptRows(object)),
    Object.keys(results).length > 0 && ["Results:", ...formatResults(results)].join("\n"),
    phaseOf(object) === "Failed" &&
      formatFailure(object, [...(object.kind === "Task" ? [object] : []), ...tasksOf(run)]),
    approvals.join("\n"),
    isRoot(object) && formatUnnoticed(object, Date.now()),
  ];
  print(sections.filter(Boolean).join("\n\n"));
}

export async function get(id: string, options: GetOptions): Promise<void> {
  await usingRuns(options, async ({ kube, namespace }) => {
    const object = await findObject(kube, namespace, id);
    if (!object) throw noSuchRun(namespace, id);
    await describe(kube, object, options);
  });
}

export async function watch(id: string, options: GetOptions): Promise<void> {
  process.exitCode = await usingRuns(options, async ({ kube, namespace }) => {
    const progress = createProgress();
    const run = await follow(kube, await findRun(kube, namespace, id), { progress }).finally(() => progress.finish());
    return run && isFinished(run.root) ? reportOutcome(kube, run, options.output) : EXIT.interrupted;
  });
}
