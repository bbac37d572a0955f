import * as z from "zod";
import { nestingOf, parseJson } from "../../api/json.ts";
import { LIMITS } from "../../api/limits.ts";
import { valueName, values } from "../../api/schema/fields.ts";
import { schemaProblems } from "../../api/validate.ts";
import { HttpError } from "../http-error.ts";
import { refuseProblems } from "./problems.ts";

/** Room for the steps, a whole bag and the JSON around them. */
export const BODY_BYTES = 6_000_000;
export const LONGEST_POLL_SECONDS = 20;
const BODY_NESTING = LIMITS.valueNesting + 50;
const ONCE_KEY_CHARACTERS = 256;

const id = z
  .string()
  .min(1)
  .max(ONCE_KEY_CHARACTERS * 2);
const counter = z.string().regex(/^\d{1,9}$/, "must be a whole number");

export const nextBody = z.strictObject({
  steps: z.array(z.unknown()),
  inject: values.optional(),
  /** In a batch: the item whose call makes this request. */
  item: z.int().min(0).optional(),
  inherit: z.union([z.boolean(), z.array(valueName)]).optional(),
});
export const callBody = nextBody.extend({
  once: z
    .string()
    .min(1)
    .max(ONCE_KEY_CHARACTERS)
    .refine((key) => key.isWellFormed(), "must be valid Unicode")
    .optional(),
});
export const callQuery = z.strictObject({ occurrence: counter.optional(), index: counter.optional() });
export const waitBody = z.strictObject({ ids: z.array(id).min(1), seconds: z.number().min(0).optional() });
export const cancelBody = z.strictObject({ id });
export const resultsBody = z.strictObject({
  id,
  mergeChildren: z.boolean().optional(),
  includeInputs: z.boolean().optional(),
  lastStepOnly: z.boolean().optional(),
});

export type CallBody = z.infer<typeof callBody>;
export type Extraction = Omit<z.infer<typeof resultsBody>, "id">;

/** The value itself rather than zod's copy, which would lose a name such as `__proto__`. */
export function checked<T>(schema: z.ZodType<T>, value: unknown, statusCode = 400): T {
  refuseProblems(statusCode, schemaProblems(schema, value, []));
  return value as T;
}

/** `parse` is lossless unless the body holds no values of the user's. */
export function parseBody(text: string, parse: (text: string) => unknown = parseJson): unknown {
  if (nestingOf(text) > BODY_NESTING) {
    throw new HttpError(422, "InvalidSpec", `a value nests deeper than the limit of ${LIMITS.valueNesting} levels`);
  }
  try {
    return parse(text);
  } catch (error) {
    throw new HttpError(400, "BadRequest", `the body is not JSON: ${(error as Error).message}`);
  }
}
