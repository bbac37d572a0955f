import * as z from "zod";
import { time } from "./fields.ts";

export const action = z.strictObject({
  action: z.enum(["Submitted", "Cancelled", "Retried", "Approved", "Rejected"]).describe("What was done."),
  user: z.string().optional().describe("Who did it, as the API server verified."),
  claimed: z.string().optional().describe("In place of `user`: a name that no admission policy has checked."),
  via: z.string().optional().describe("The Schedule or Trigger that started the run. The name is then its author's."),
  at: time.describe("When the operator saw it."),
});

/** The fields of a status that say who acted. */
export const peopleStatus = {
  people: z
    .array(action)
    .optional()
    .describe("Who submitted, cancelled and retried the run, or decided the approval, oldest first."),
  guarded: z
    .boolean()
    .optional()
    .describe("True if the run has an approval that not everyone may decide. Only the operator may then add to it."),
};

export type Action = z.infer<typeof action>;
