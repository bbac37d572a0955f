import * as z from "zod";
import { ANNOTATION } from "./names.ts";
import type { Attempt, Task } from "./resources.ts";

// A Task's status cannot be written as the Task is created, so an attempt that is recorded then goes in an annotation.

const stored = z.object({
  format: z.literal(1),
  // Whoever may create a Task can write this, and must not point the operator at any other pod.
  pod: z.string().regex(/^baton-worker-[a-z0-9-]+$/),
  createdAt: z.iso.datetime(),
  code: z.string().max(64).optional(),
});

export const firstAttemptAnnotation = ({ pod, createdAt, code }: Attempt): Record<string, string> => ({
  [ANNOTATION.firstAttempt]: JSON.stringify({ format: 1, pod, createdAt, code }),
});

/** The attempt that was recorded with a Task's creation. It counts only until the Task has a status. */
export function attemptAtCreation({ metadata, status }: Task): Attempt | undefined {
  const text = status ? undefined : metadata.annotations?.[ANNOTATION.firstAttempt];
  if (text === undefined) return undefined;
  try {
    const { format: _, ...attempt } = stored.parse(JSON.parse(text));
    return { number: 1, worker: true, ...attempt };
  } catch {
    return undefined;
  }
}

export const latestAttempt = (task: Task | undefined): Attempt | undefined =>
  task && (task.status?.attempts?.at(-1) ?? attemptAtCreation(task));
