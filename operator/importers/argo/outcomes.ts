import type { Step } from "../../api/resources.ts";
import { quote } from "./value.ts";

/** The reasons for which Argo's phase would be Error, and not Failed, as a CEL list. */
export const ERRORS = '["PodDeleted", "PodRejected", "InvalidResults"]';

/** How a step of Baton's can end. `empty` is a loop with no items, `partly` one in which only some failed, and `omitted` a task whose `depends` was false. */
export const STATES = ["succeeded", "empty", "failed", "partly", "errored", "skipped", "omitted"] as const;
export type State = (typeof STATES)[number];

export const factsOf = (label: string): string =>
  /^\w+$/.test(label) && label !== "in" ? `steps.${label}` : `steps[${quote(label)}]`;

/** Whether a step failed in one of these ways. */
export function failedAs(label: string, failed: boolean, errored: boolean): string {
  const facts = factsOf(label);
  if (failed && errored) return `${facts}.phase == "Failed"`;
  return errored ? `${facts}.reason in ${ERRORS}` : `${facts}.phase == "Failed" && !(${facts}.reason in ${ERRORS})`;
}

/** A step that fails its chain, and needs no pod. */
export const failIf = (name: string, when: string, message: string): Step => ({
  name,
  when: `${when.includes("||") ? `(${when})` : when} && fail(${quote(message)})`,
  args: {},
});
