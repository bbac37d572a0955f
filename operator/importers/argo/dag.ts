import type { Step } from "../../api/resources.ts";
import type { Caller } from "./call.ts";
import { Called, scopeAfter } from "./called.ts";
import { Dag, type Task } from "./dag-logic.ts";
import { BadDepends, joinLogic, mapLogic, parseDepends, type Result } from "./depends.ts";
import type { Field } from "./field.ts";
import { Names, serviceName } from "./names.ts";
import type { State } from "./outcomes.ts";
import { continuesOn, type Pace, paced, stepOf } from "./step.ts";
import type { Flow } from "./steps.ts";
import { constantOf, type Scope } from "./value.ts";

/** A loop that its `when` skips has succeeded, and one with no items has been skipped. */
function statesOf(result: Result, { isLoop }: Called): State[] {
  if (result === "Succeeded") return isLoop ? ["succeeded", "skipped"] : ["succeeded"];
  if (result === "Skipped") return isLoop ? ["empty"] : ["skipped"];
  return [result.toLowerCase() as State];
}

function readTask(called: Called, all: ReadonlyMap<string, Called>): Task {
  const [depends, dependencies] = [called.field.get("depends"), called.field.get("dependencies")];
  const listed = dependencies.list().map((each) => each.text() ?? "");
  const covered = (name: string): Result[] => {
    const { failed, errored } = all.has(name)
      ? continuesOn(all.get(name) as Called)
      : { failed: false, errored: false };
    return [
      "Succeeded",
      "Skipped",
      ...(failed ? (["Failed", "Partly"] as const) : []),
      ...(errored ? ["Errored" as const] : []),
    ];
  };
  let parsed = {
    logic: joinLogic(
      "&&",
      listed.map((task) => ({ task, among: covered(task) })),
    ),
    tasks: listed,
  };
  try {
    const text = depends.text()?.trim();
    if (text && listed.length > 0) dependencies.refuse("a task takes depends or dependencies, not both");
    const { counted, ...read } = text ? parseDepends(text) : { ...parsed, counted: [] };
    parsed = read;
    for (const loop of counted.flatMap((name) => all.get(name) ?? [])) {
      if (!loop.isLoop || loop.hasWhen)
        throw new BadDepends(`the items of ${loop.name} can be counted only if it is a loop with no when`);
      loop.isCounted = true;
    }
  } catch (error) {
    if (!(error instanceof BadDepends)) throw error;
    depends.refuse(`depends cannot be imported: ${error.message}`);
    const mentioned = String(depends.value).match(/[\w-]+/g) ?? [];
    parsed = { logic: true, tasks: mentioned.filter((name) => all.has(name)) };
  }
  for (const name of parsed.tasks)
    if (!all.has(name)) (depends.present ? depends : dependencies).refuse(`there is no task "${name}"`);
  const logic = mapLogic<Result, State>(parsed.logic, (task, among) => {
    const other = all.get(task);
    if (other?.unclearStatus && among.includes("Succeeded") !== among.includes("Skipped"))
      depends.refuse(`${other.unclearStatus}; depend on ${task} without .Succeeded or .Skipped`);
    return other ? { task, among: among.flatMap((result) => statesOf(result, other)) } : true;
  });
  return { called, after: [...new Set(parsed.tasks)].filter((name) => all.has(name)), depends: logic };
}

export function dagFlow(field: Field, outer: Scope, caller: Caller, pace: Pace, failFast: boolean): Flow {
  const labels = new Names([], serviceName);
  const called = new Map(
    field
      .get("tasks")
      .list()
      .map((task) => new Called(task, labels, caller))
      .map((each) => [each.name, each]),
  );
  const tasks = new Map([...called].map(([name, each]) => [name, readTask(each, called)]));
  const awaited = new Set([...tasks.values()].flatMap(({ after }) => after));
  const chosen = constantOf(field.get("target"), outer)?.split(" ").filter(Boolean) ?? [];
  for (const name of chosen) if (!tasks.has(name)) field.get("target").refuse(`there is no task "${name}"`);
  const dag = new Dag(tasks, chosen.length > 0 ? chosen : [...tasks.keys()].filter((name) => !awaited.has(name)));
  // Whatever this says, Argo starts every task whose own dependencies have passed. Only a template's failFast stops it.
  if (field.get("failFast").flag())
    field.get("failFast").note("failFast is left out: Argo too goes on with the other branches");

  const graph = [...tasks].flatMap(([name, { called: task, after }]): Step[] => {
    continuesOn(task);
    if (!dag.tasks.has(name)) {
      task.field.take();
      if (chosen.length > 0) task.field.note(`the task ${name} is left out: the DAG's target does not need it`);
      else task.field.refuse(`the task ${name} waits for itself`);
      return [];
    }
    const mayHaveFailed = (other: Called): boolean => other.isTolerated && dag.mayRunAfterFailure(name, other.name);
    const scope = scopeAfter(dag.ancestors(name), outer, caller, mayHaveFailed);
    const { name: label, service, ...rest } = stepOf(task, scope, caller, pace, dag.gate(name));
    return [
      {
        name: label,
        service,
        after: after.length > 0 ? after.map((each) => called.get(each)?.label ?? "") : undefined,
        ...rest,
      },
    ];
  });
  const chain = graph.length > 1 ? [{ graph, ...paced({ ...pace, failFast }, graph.length) }] : graph;
  return { chain: [...chain, ...dag.verdicts(labels)], called: [...dag.tasks.values()].map((task) => task.called) };
}
