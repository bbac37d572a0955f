import type { Step } from "../../api/resources.ts";
import type { Called } from "./called.ts";
import { given, joinLogic, type Logic } from "./depends.ts";
import type { Names } from "./names.ts";
import { factsOf, failedAs, failIf, STATES, type State } from "./outcomes.ts";
import { continuesOn } from "./step.ts";
import { grouped } from "./value.ts";

// In a graph a failure stops all that comes after it. In Argo each task's `depends` decides, and the DAG fails only if
// a failure reaches one of its last tasks through tasks that did not run. So a task whose failure matters to another
// gets `continueOnFailure`, the others get `when`, and a step after the graph gives the verdict.

const FAILURES = ["failed", "partly", "errored"] as const;
const NOT_RUN = ["skipped", "empty", "omitted"] as const;

export interface Task {
  called: Called;
  after: string[];
  depends: Logic<State>;
}

type States = ReadonlyMap<string, readonly State[]>;

export class Dag {
  /** Each comes after those that it waits for. */
  readonly tasks = new Map<string, Task>();
  readonly #targets: readonly string[];
  readonly #ancestors = new Map<string, Set<string>>();
  readonly #followers = new Map<string, string[]>();
  readonly #failures = new Map<string, States>();
  readonly #gates = new Map<string, string | undefined>();
  /** What each task can have come to, as the steps after it see it. */
  #states: States = new Map();

  constructor(all: ReadonlyMap<string, Task>, targets: readonly string[]) {
    this.#targets = targets;
    const path = new Set<string>();
    const add = (name: string): void => {
      const task = all.get(name);
      if (!task || this.tasks.has(name)) return;
      if (path.has(name)) {
        task.called.field.report.add(task.called.field.place, `the task ${name} waits for itself`);
        return;
      }
      path.add(name);
      task.after.forEach(add);
      this.tasks.set(name, task);
      this.#ancestors.set(name, new Set(task.after.flatMap((each) => [each, ...(this.#ancestors.get(each) ?? [])])));
      for (const each of task.after) this.#followers.set(each, [...(this.#followers.get(each) ?? []), name]);
    };
    targets.forEach(add);
    for (const [name, { called }] of this.tasks) {
      called.isTolerated = this.#isSurvivable(name);
      called.isFatal = this.#fatal(name).every((logic) => logic === true);
    }
    this.#states = this.#propagate((called) => called.isTolerated);
    for (const [name, { called }] of this.tasks) {
      const gate = this.gate(name);
      called.omittedIf = gate && `!${grouped(gate)}`;
    }
  }

  ancestors(name: string): Called[] {
    return [...(this.#ancestors.get(name) ?? [])].flatMap((each) => this.tasks.get(each)?.called ?? []);
  }

  #propagate(mayFail: (called: Called) => boolean, failed?: string): States {
    const states = new Map<string, readonly State[]>();
    for (const [name, { called, depends }] of this.tasks) {
      const runs = given(depends, (task) => states.get(task) ?? STATES);
      const can: Record<State, boolean> = {
        succeeded: true,
        empty: called.mayBeEmpty,
        failed: mayFail(called),
        partly: mayFail(called) && called.isCounted,
        errored: mayFail(called) && called.callee?.definition.body !== "steps" && !called.isCounted,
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
    const onwards = (this.#followers.get(name) ?? []).map((next) => {
      const passes = given<State>({ task: next, among: NOT_RUN }, (each) => states.get(each) ?? []);
      return passes === false ? false : joinLogic("&&", [passes, this.#reaches(next, failure, states, known)]);
    });
    const logic = joinLogic("||", [this.#targets.includes(name) && !continuesOn(task.called)[failure], ...onwards]);
    known.set(name, logic);
    return logic;
  }

  /** Whether the DAG fails if a task has failed, and if it has erred. */
  #fatal(name: string): Logic<State>[] {
    return (["failed", "errored"] as const).map((failure) => this.#reaches(name, failure, this.#afterFailure(name)));
  }

  #isSurvivable(name: string): boolean {
    const isWatched = [...this.tasks.keys()].some(
      (next) => this.#ancestors.get(next)?.has(name) && this.mayRunAfterFailure(next, name),
    );
    return isWatched || this.#fatal(name).some((logic) => logic !== true);
  }

  #ask(name: string, among: readonly State[]): string {
    const { label, succeeded } = (this.tasks.get(name) as Task).called;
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
      succeeded
        ? phase("Failed", "partly", "failed", () => `${succeeded}.exists(each, each != null)`)
        : (is("failed") || is("errored")) && failedAs(label, covers("failed"), covers("errored")),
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
      const [ifFailed, ifErrored] = this.#fatal(name);
      const cases: [readonly State[], Logic<State> | undefined][] =
        JSON.stringify(ifFailed) === JSON.stringify(ifErrored)
          ? [[FAILURES, ifFailed]]
          : [
              [["failed", "partly"], ifFailed],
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
