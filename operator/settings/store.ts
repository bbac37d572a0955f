import * as z from "zod";
import { duration, objectName } from "../api/schema/fields.ts";

/** Where files live: docs/store.md. Keys are not settings. */
export const storeSettings = z.strictObject({
  /** Empty means that there is no store. */
  bucket: z
    .string()
    .regex(/^([a-z0-9][-a-z0-9._]{1,61}[a-z0-9])?$/, "must be a bucket's name alone, without s3:// or a path")
    .default(""),
  /** Empty means Amazon S3. Pods must reach it by this address too. */
  endpoint: z
    .string()
    .regex(/^(https?:\/\/[^\s@/?#]+(\/[^\s?#]*)?)?$/, "must be an http or https URL without a user or a query")
    .refine((url) => url === "" || URL.canParse(url), "must be an http or https URL")
    .default(""),
  region: z
    .string()
    .regex(/^[\w-]+$/, "must be a region's name")
    .default("us-east-1"),
  prefix: z
    .string()
    .max(256)
    .regex(/^\/?([\w-][\w.-]*(\/[\w-][\w.-]*)*\/?)?$/, "must be a path of letters, digits, -, _ and .")
    .default(""),
  /** Whether the bucket goes in the path and not the host name. Default: with an endpoint. */
  pathStyle: z.boolean().optional(),
  /** The certificates that the store's must be signed by, in place of the usual ones. */
  ca: z
    .string()
    .max(100_000)
    .regex(/^$|-----BEGIN CERTIFICATE-----/, "must be the text of PEM certificates")
    .default(""),
  /** In the operator's namespace. Without it, the keys come from the environment or a workload identity. */
  secretName: objectName.or(z.literal("")).default(""),
  /** The chart runs the store. The operator makes its keys and its bucket. */
  bundled: z.boolean().default(false),
  /** How long a file may wait for a run to name it. */
  grace: duration.default("1h"),
  sweepInterval: duration.default("30m"),
  /** How long code and packages stay once nothing names them. */
  unusedCodeTtl: duration.default("7d"),
});

export type StoreSettings = z.output<typeof storeSettings>;
