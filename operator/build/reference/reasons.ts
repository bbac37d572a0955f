import { ENDING_REASONS, FAILURE_REASONS, SCHEDULE_REASONS, TRIGGER_REASONS, WAIT_REASONS } from "../../api/reasons.ts";
import { code, page, table } from "./markdown.ts";

type Reasons = Record<string, { means: string; cure?: string; deadline?: string }>;

const reasonTable = (reasons: Reasons): string =>
  table(
    ["Reason", "Means", "What to do"],
    Object.entries(reasons).map(([reason, { means, cure = "" }]) => [code(reason), means, cure]),
  );

const waitTable = (reasons: Reasons): string =>
  table(
    ["Reason", "Means", "Deadline", "What to do"],
    Object.entries(reasons).map(([reason, { means, deadline = "", cure = "" }]) => [
      code(reason),
      means,
      deadline,
      cure,
    ]),
  );

export const reasonsPage = (): string =>
  page("operator/api/reasons.ts", [
    "# Reasons",
    "`status.reason` says in one word why an object is waiting or how it ended, and `status.message` gives the details.\n" +
      "Settings that start with `pods.` or `runs.` are [values of the chart](../install.md).",
    "## Waiting",
    "A run shows the reason of the Task that has waited longest. A wait ends at its deadline, or at the run's timeout if it\n" +
      "has none. The run then fails, with the same reason or one of those under [Failed](#failed).",
    waitTable(WAIT_REASONS),
    "## Succeeded or cancelled",
    reasonTable(ENDING_REASONS),
    "## Failed",
    "See also [Limits](../limits.md), the [sandbox](../sandbox.md) and [local mode](../local.md).",
    reasonTable(FAILURE_REASONS),
    "## Schedules",
    "A Schedule has a reason when it skipped a scheduled time, or cannot run at all.",
    reasonTable(SCHEDULE_REASONS),
    "## Triggers",
    "A Trigger with one of these reasons refuses deliveries. One whose `workflow` has a mistake shows the reason with which\n" +
      "its runs [fail](#failed).",
    reasonTable(TRIGGER_REASONS),
  ]);
