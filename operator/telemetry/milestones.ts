import { LABEL } from "../api/names.ts";
import { type Attempt, isFinal, isRoot, type Runnable } from "../api/resources.ts";

export type Stage = "started" | "retried" | "succeeded" | "failed" | "cancelled";

/** Something that happened to a run or a Task. It is read off a status, so every process finds the same ones. */
export interface Milestone {
  id: string;
  of: "run" | "task";
  stage: Stage;
  at: number;
  object: Runnable;
  /** For `retried`: the attempt that came before. */
  previous?: Attempt;
}

/** A Task that carries a client's files is no run of the user's. */
export const isRelay = ({ metadata }: Runnable): boolean => metadata.labels?.[LABEL.role] === "relay";

export const isEnd = ({ stage }: Milestone): boolean => stage !== "started" && stage !== "retried";

/** When the object began, or was last retried by hand. */
export const beganAt = ({ status }: Runnable): number => Date.parse(status?.retriedAt ?? status?.startedAt ?? "");

/** What the object's status shows to have happened since it began, in order. */
export function milestonesOf(object: Runnable): Milestone[] {
  if (isRelay(object)) return [];
  const { metadata, status } = object;
  const [began, ended] = [beganAt(object), Date.parse(status?.finishedAt ?? "")];
  const found: Milestone[] = [];
  const add = (of: Milestone["of"], stage: Stage, at: number, key = at, previous?: Attempt): void => {
    if (Number.isFinite(at))
      found.push({ id: `${metadata.uid}.${of}.${stage}.${key}`, of, stage, at, object, previous });
  };
  const end = status?.phase && isFinal(status.phase) ? (status.phase.toLowerCase() as Stage) : undefined;
  if (isRoot(object)) add("run", "started", began);
  if (object.kind === "Task") {
    add("task", "started", began);
    const attempts = object.status?.attempts ?? [];
    for (const [index, attempt] of attempts.entries()) {
      const previous = attempts[index - 1];
      // An attempt that follows a retry by hand is a new start.
      if (previous && Date.parse(previous.createdAt) >= began) {
        add("task", "retried", Date.parse(attempt.createdAt), attempt.number, previous);
      }
    }
    if (end) add("task", end, ended);
  }
  if (end && isRoot(object)) add("run", end, ended);
  return found;
}

export function milestonesBetween(before: Runnable | undefined, after: Runnable): Milestone[] {
  const known = new Set(before && milestonesOf(before).map(({ id }) => id));
  return milestonesOf(after).filter(({ id }) => !known.has(id));
}
