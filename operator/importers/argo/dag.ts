import type { Step } from "../../api/resources.ts";
import type { Caller } from "./call.ts";
import { Called, scopeAfter } from "./called.ts";
import { BadDepends, given, joinLogic, type Logic, mapLogic, parseDepends, type Result } from "./depends.ts";
import type { Field } from "./field.ts";
import { Names, serviceName } from "./names.ts";
import { factsOf, failedAs, failIf, STATES, type State } from "./outcomes.ts";
import { continuesOn, type Pace, paced, stepOf } from "./step.ts";
import type { Flow } from "./steps.ts";
import { constantOf, grouped, type Scope } from "./value.ts";

// In a graph a failure stops all that comes after it. In Argo each task's `depends` decides, and the DAG fails only if
// a failure reaches one of its last tasks through tasks that did not run. So a task whose failure matters to another
// gets `continueOnFailure`, the others get `when`, and a step after the graph gives the verdict.

const FAILURES = ["failed", "errored"] as const;
const NOT_RUN = ["skipped", "empty", "omitted"] as const;

interface Task {
  called: Called;
  after: string[];
  depends: Logic<State>;
}

type States = ReadonlyMap<string, readonly State[]>;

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
    return ["Succeeded", "Skipped", ...(failed ? ["Failed" as const] : []), ...(errored ? ["Errored" as const] : [])];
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
    if (text) parsed = parseDepends(text);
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
    return other ? { task, among: among.flatMap((result) => statesOf(result, other)) } : true;
  });
  return { called, after: [...new Set(parsed.tasks)].filter((name) => all.has(name)), depends: logic };
}

class Dag {
  /** Each comes after those that it waits for. */
  readonly tasks = new Map<string, Task>();
  readonly #targets: readonly string[];
  /** What each task can have come to, as the steps after it see it. */
  #states: States = new Map();

  constructor(all: ReadonlyMap<string, Task>, targets: readonly string[]) {
    this.#targets = targets;
    const path = new Set<string>();
    const add = (name: string): void => {
      const task = all.get(name);
      if (!task || this.tasks.has(name)) return;
      if (path.has(name))
        return void task.called.field.report.add(task.called.field.place, `the task ${name} waits for itself`);
      path.add(name);
      task.after.forEach(add);
      this.tasks.set(name, task);
    };
    targets.forEach(add);
    for (const [name, { called }] of this.tasks) called.isTolerated = this.#isSurvivable(name);
    this.#states = this.#propagate((called) => called.isTolerated);
    for (const [name, { called }] of this.tasks) {
      const gate = this.gate(name);
      called.omittedIf = gate && `!${grouped(gate)}`;
    }
  }

  ancestors(name: string): Called[] {
    const found = new Set(this.tasks.get(name)?.after);
    for (const each of found) for (const further of this.tasks.get(each)?.after ?? []) found.add(further);
    return [...found].flatMap((each) => this.tasks.get(each)?.called ?? []);
  }

  #propagate(mayFail: (called: Called) => boolean, failed?: string): States {
    const states = new Map<string, readonly State[]>();
    for (const [name, { called, depends }] of this.tasks) {
      const runs = given(depends, (task) => states.get(task) ?? STATES);
      const can: Record<State, boolean> = {
        succeeded: true,
        empty: called.isLoop && called.field.get("withItems").empty,
        failed: mayFail(called),
        errored: mayFail(called) && called.callee?.definition.body !== "steps",
        skipped: called.hasWhen,
        omitted: runs !== true,
      };
      const possible = runs === false ? ["omitted" as const] : STATES.filter((state) => can[state]);
      states.set(name, name === failed ? FAILURES.filter((state) => can[state]) : possible);
    }
    return states;
  }

  /** Whether a task may still run when another has failed. */
  mayRunAfterFailure(name: string, failed: string): boolean {
    return this.#afterFailure(failed).get(name)?.includes("succeeded") ?? false;
  }

  readonly #failures = new Map<string, States>();

  #afterFailure(name: string): States {
    const states = this.#failures.get(name) ?? this.#propagate(() => true, name);
    this.#failures.set(name, states);
    return states;
  }

  /** Whether a failure of this kind, once it has reached a task, fails the DAG. */
  #reaches(
    name: string,
    failure: "failed" | "errored",
    states: States,
    known = new Map<string, Logic<State>>(),
  ): Logic<State> {
    const task = this.tasks.get(name) as Task;
    if (known.has(name)) return known.get(name) as Logic<State>;
    known.set(name, false);
    const onwards = [...this.tasks]
      .filter(([, { after }]) => after.includes(name))
      .map(([next]) => {
        const passes = given<State>({ task: next, among: NOT_RUN }, (each) => states.get(each) ?? []);
        return passes === false ? false : joinLogic("&&", [passes, this.#reaches(next, failure, states, known)]);
      });
    const logic = joinLogic("||", [this.#targets.includes(name) && !continuesOn(task.called)[failure], ...onwards]);
    known.set(name, logic);
    return logic;
  }

  #isSurvivable(name: string): boolean {
    const states = this.#afterFailure(name);
    const isWatched = [...this.tasks.keys()].some(
      (next) => this.mayRunAfterFailure(next, name) && this.ancestors(next).some((called) => called.name === name),
    );
    return isWatched || FAILURES.some((failure) => this.#reaches(name, failure, states) !== true);
  }

  #ask(name: string, among: readonly State[]): string {
    const { label, callee } = (this.tasks.get(name) as Task).called;
    const facts = factsOf(label);
    const is = (state: State): boolean => among.includes(state);
    const covers = (state: State): boolean => is(state) || !this.#states.get(name)?.includes(state);
    const phase = (value: string, one: State, other: State, isOne: () => string): string | undefined => {
      if (!is(one) && !is(other)) return undefined;
      const test = `${facts}.phase == "${value}"`;
      return covers(one) && covers(other) ? test : `${test} && ${is(one) ? "" : "!"}${grouped(isOne())}`;
    };
    return [
      phase("Succeeded", "succeeded", "empty", () => `${facts}.startedAt != null`),
      (is("failed") || is("errored")) &&
        failedAs(label, covers("failed"), covers("errored") || callee?.definition.body === "steps"),
      phase("Skipped", "skipped", "omitted", () => this.gate(name) ?? "true"),
    ]
      .filter(Boolean)
      .join(" || ");
  }

  #cel(logic: Logic<State>): string {
    if (typeof logic === "boolean") return String(logic);
    if ("task" in logic) return this.#ask(logic.task, logic.among);
    const parts = logic.parts.map((part) => this.#cel(part));
    return parts
      .map((part) => (logic.join === "&&" && part.includes("||") ? `(${part})` : part))
      .join(` ${logic.join} `);
  }

  readonly #gates = new Map<string, string | undefined>();

  /** What must hold for a task to run, beyond what `after` sees to. */
  gate(name: string): string | undefined {
    if (!this.#gates.has(name)) {
      this.#gates.set(name, undefined);
      const logic = given((this.tasks.get(name) as Task).depends, (task) => this.#states.get(task) ?? STATES);
      // Past this length it is refused anyway, and each further task could double it.
      if (logic !== true) this.#gates.set(name, this.#cel(logic).slice(0, 10_000));
    }
    return this.#gates.get(name);
  }

  /** Steps that fail the chain for a failure that the graph passed and Argo would not. */
  verdicts(labels: Names): Step[] {
    return [...this.tasks].flatMap(([name, { called }]) => {
      if (!called.isTolerated) return [];
      const [ifFailed, ifErrored] = FAILURES.map((failure) => this.#reaches(name, failure, this.#afterFailure(name)));
      const cases: [readonly State[], Logic<State> | undefined][] =
        JSON.stringify(ifFailed) === JSON.stringify(ifErrored)
          ? [[FAILURES, ifFailed]]
          : [
              [["failed"], ifFailed],
              [["errored"], ifErrored],
            ];
      const all = joinLogic<State>(
        "||",
        cases.map(([among, logic = false]) => joinLogic("&&", [{ task: name, among }, logic])),
      );
      const fatal = given(all, (task) => this.#states.get(task) ?? STATES);
      return fatal === false
        ? []
        : failIf(labels.of(`check ${name}`, `check-${called.label}`), this.#cel(fatal), `${name} failed`);
    });
  }
}

export function dagFlow(field: Field, outer: Scope, caller: Caller, pace: Pace): Flow {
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
  // Argo's controller starts every task whose own dependencies have passed, with or without this.
  field.get("failFast").flag();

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
  const chain = graph.length > 1 ? [{ graph, ...paced(pace, graph.length) }] : graph;
  return { chain: [...chain, ...dag.verdicts(labels)], called: [...dag.tasks.values()].map((task) => task.called) };
}
