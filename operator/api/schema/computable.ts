import * as z from "zod";
import { LIMITS } from "../limits.ts";
import { OPAQUE } from "./fields.ts";

export const computed = z.strictObject({ $from: z.string().min(1).max(LIMITS.expressionCharacters) });

export type Computable<T extends z.ZodType> = z.ZodUnion<readonly [T, typeof computed]>;

/** A value as written, or `{$from: EXPRESSION}`. A CRD cannot say "either", so only the operator checks such a field. */
export const computable = <T extends z.ZodType>(written: T): Computable<T> => z.union([written, computed]).meta(OPAQUE);

type EachComputable<Shape> = {
  [K in keyof Shape]: Shape[K] extends z.ZodOptional<infer T extends z.ZodType> ? z.ZodOptional<Computable<T>> : never;
};

/** The same optional fields, each of which may be computed. */
export const eachComputable = <Shape extends Record<string, z.ZodOptional<z.ZodType>>>(
  shape: Shape,
): EachComputable<Shape> =>
  Object.fromEntries(
    Object.entries(shape).map(([name, field]) => [
      name,
      computable(field.unwrap())
        .optional()
        .describe(field.description ?? ""),
    ]),
  ) as EachComputable<Shape>;
