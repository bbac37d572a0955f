import { isFinished, isRoot, phaseOf, type Runnable } from "../api/resources.ts";
import { PHASES } from "../api/schema/status.ts";
import type { Operator } from "../state/context.ts";
import { reasonLabel, WAIT_REASONS } from "./labels.ts";
import type { Registry } from "./registry.ts";

interface Group {
  name: string;
  help: string;
  label: string;
  values: readonly string[];
  /** The object's value of the label, if it belongs to the group. */
  classify(object: Runnable): string | undefined;
}

const GROUPS: Group[] = [
  {
    name: "runs",
    help: "Runs that exist.",
    label: "phase",
    values: PHASES,
    classify: (object) => (isRoot(object) ? phaseOf(object) : undefined),
  },
  {
    name: "tasks",
    help: "Tasks that exist.",
    label: "phase",
    values: PHASES,
    classify: (object) => (object.kind === "Task" ? phaseOf(object) : undefined),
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

/** Keeps its counts as the cache changes, so a scrape costs the same at any size. A standby reports zeros, so sums are right. */
export function registerObjectGauges(registry: Registry, operator: Operator): void {
  const { Workflow, Chain, Task } = operator.context.cache;
  for (const { name, help, label, values, classify } of GROUPS) {
    const counts = new Map<string | undefined, number>();
    const add = (object: Runnable | undefined, amount: number): void => {
      const value = object && classify(object);
      if (value) counts.set(value, (counts.get(value) ?? 0) + amount);
    };
    for (const store of [Workflow, Chain, Task]) {
      for (const object of store.values()) add(object, 1);
      store.onChange((before: Runnable | undefined, after: Runnable | undefined) => {
        add(before, -1);
        add(after, 1);
      });
    }
    registry.reading(name, help, [label], () =>
      values.map((value) => [{ [label]: value }, operator.isLeader() ? (counts.get(value) ?? 0) : 0]),
    );
  }
}
