import { isFinal, isFinished, isRoot, type Phase, phaseOf, type Runnable } from "../api/resources.ts";
import { PHASES } from "../api/schema/status.ts";
import type { Cache } from "../state/cache.ts";
import type { Operator } from "../state/context.ts";
import { reasonLabel, WAIT_REASONS } from "./labels.ts";
import { isRelay } from "./milestones.ts";
import type { Registry } from "./registry.ts";

interface Group {
  name: string;
  help: string;
  label: string;
  values: readonly string[];
  /** The object's value of the label, if it belongs to the group. */
  classify(object: Runnable): string | undefined;
  /** How many more there are outside the cache. */
  labelled?(cache: Cache, phase: Phase, endedRoots: ReadonlySet<Runnable>): number;
}

/** A run's Tasks are labelled finished before its root is. */
function tasksThatLeft(cache: Cache, root: Runnable, phase: Phase): number {
  const [recorded, cached] = [root.status?.counts, cache.tasksOfRun(root).counts];
  const key = phase.toLowerCase() as Lowercase<Phase>;
  return recorded && isFinal(phase) && cached.total < recorded.total ? Math.max(recorded[key] - cached[key], 0) : 0;
}

const GROUPS: Group[] = [
  {
    name: "runs",
    help: "Runs that exist.",
    label: "phase",
    values: PHASES,
    classify: (object) => (isRoot(object) ? phaseOf(object) : undefined),
    labelled: ({ history }, phase) => history.count("runs", phase),
  },
  {
    name: "tasks",
    help: "Tasks that exist.",
    label: "phase",
    values: PHASES,
    classify: (object) => (object.kind === "Task" ? phaseOf(object) : undefined),
    labelled: (cache, phase, endedRoots) =>
      endedRoots
        .values()
        .reduce((sum, root) => sum + tasksThatLeft(cache, root, phase), cache.history.count("tasks", phase)),
  },
  {
    name: "tasks_waiting",
    help: "Tasks that wait for something.",
    label: "reason",
    values: WAIT_REASONS,
    classify: (object) =>
      object.kind === "Task" && object.status?.waitingSince && !isFinished(object)
        ? reasonLabel(WAIT_REASONS, object.status.reason)
        : undefined,
  },
];

/** Tells of each object that is in the cache, or enters it, with 1, and of each that leaves it with -1. */
function follow({ Workflow, Chain, Task }: Cache, count: (object: Runnable, amount: 1 | -1) => void): void {
  for (const store of [Workflow, Chain, Task]) {
    for (const object of store.values()) count(object, 1);
    store.onChange((before: Runnable | undefined, after: Runnable | undefined) => {
      if (before) count(before, -1);
      if (after) count(after, 1);
    });
  }
}

/** Keeps its counts as the cache changes, so a scrape reads no Task. A standby reports zeros, so sums are right. */
export function registerObjectGauges(registry: Registry, operator: Operator): void {
  const { cache } = operator.context;
  const endedRoots = new Set<Runnable>();
  follow(cache, (object, amount) => {
    if (isRoot(object) && isFinal(object.status?.phase)) endedRoots[amount > 0 ? "add" : "delete"](object);
  });
  for (const { name, help, label, values, classify, labelled } of GROUPS) {
    const counts = new Map<string, number>();
    follow(cache, (object, amount) => {
      const value = !isRelay(object) && classify(object);
      if (value) counts.set(value, (counts.get(value) ?? 0) + amount);
    });
    const total = (value: string): number =>
      (counts.get(value) ?? 0) + (labelled?.(cache, value as Phase, endedRoots) ?? 0);
    registry.reading(name, help, [label], () =>
      values.map((value) => [{ [label]: value }, operator.isLeader() ? total(value) : 0]),
    );
  }
}
