import { DURATION_PATTERN, durationMs } from "../api/duration.ts";
import { parseJson } from "../api/json.ts";
import { failure } from "../engine/progress.ts";
import type { Context } from "../state/context.ts";
import type { Executor } from "./executor.ts";
import { withoutPod } from "./without-pod.ts";

/** The body of a service with `builtin: sleep`. It counts from the stored start of its attempt, so a restart loses no time. */
export const sleepExecutor = (context: Context): Executor =>
  withoutPod(
    context,
    (service) => service.builtin === "sleep",
    async ({ task, inputs }, _status, attempt) => {
      const duration =
        inputs.duration && parseJson(await context.values.text(task.metadata.namespace, inputs.duration));
      if (typeof duration !== "string" || !DURATION_PATTERN.test(duration))
        return failure("InvalidArgument", 'a service with `builtin: sleep` needs the argument "duration", such as 30s');
      const wakeAt = Date.parse(attempt.createdAt) + durationMs(duration);
      return context.clock.now() >= wakeAt ? { state: "succeeded", results: new Map() } : { state: "running", wakeAt };
    },
  );
