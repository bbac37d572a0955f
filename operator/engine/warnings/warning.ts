import type { Problem } from "../../api/problems.ts";

/** Each has a section in docs/reference/warnings.md. */
export const WARNING_CODES = [
  "unread-arg",
  "stale-reference",
  "placeholder",
  "dropped-null",
  "cached-workspace",
  "text-comparison",
  "branch-clash",
  "finally-may-lack",
  "hidden-item",
  "no-set-e",
] as const;

/** Something valid that probably does not do what its author meant. The message ends with the cure. */
export interface Warning extends Omit<Problem, "reason"> {
  code: (typeof WARNING_CODES)[number];
}

/** The warning with its code in its message, for printing as a problem is printed. */
export const withCode = (warning: Warning): Warning => ({
  ...warning,
  message: `${warning.message} [${warning.code}]`,
});
