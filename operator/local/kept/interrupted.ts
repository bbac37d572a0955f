import { parseJson } from "../../api/json.ts";
import { type Ending, isFinished, isRoot, type Phase, phaseOf, RUN_KINDS, type Runnable } from "../../api/resources.ts";
import { closeStatus, countsStatus, openStatus, withConditions } from "../../engine/status.ts";
import { closeTask, interrupt } from "../../engine/task-status.ts";
import { encode } from "../encoding.ts";
import { type Contents, splitKey } from "./journal.ts";

const INTERRUPTED: Ending = {
  phase: "Failed",
  reason: "Interrupted",
  message: "The command that ran it ended first; `baton retry --local` goes on from here",
};

function close(object: Runnable, at: number): void {
  const status =
    object.kind === "Task"
      ? closeTask(object, interrupt(openStatus(object, at), INTERRUPTED, at), INTERRUPTED, at)
      : closeStatus(openStatus(object, at), INTERRUPTED, at);
  object.status = withConditions(status, object.metadata.generation, at);
}

/** For a run that no process has any more: fails whatever of it had not ended, as of `at`. It returns the root. */
export function endInterrupted(contents: Contents, at: number): Runnable | undefined {
  const objects = [...contents]
    .filter(([key]) => RUN_KINDS.some((kind) => kind === splitKey(key)[0]))
    .map(([, text]) => parseJson(text) as unknown as Runnable);
  const unfinished = objects.filter((object) => !isFinished(object));
  for (const object of unfinished) close(object, at);
  const root = objects.find(isRoot);
  if (root && root.kind !== "Task" && unfinished.includes(root)) {
    const phases = objects.filter(({ kind }) => kind === "Task").map(phaseOf);
    const count = (phase: Phase): number => phases.filter((each) => each === phase).length;
    const ended = { succeeded: count("Succeeded"), failed: count("Failed"), cancelled: count("Cancelled") };
    const counts = { total: phases.length, pending: 0, running: 0, ...ended };
    root.status = { ...root.status, ...countsStatus(counts) };
  }
  for (const object of unfinished) contents.set(`${object.kind}/${object.metadata.name}`, encode(object));
  return root;
}
