import { formatCount } from "../api/limits.ts";
import { JobError } from "./errors.ts";

/** The fixed limits of jobs and objects. docs/gateway.md lists them, and a test keeps the two alike. */
export const JOB_LIMITS = {
  /** As base64, this much and its description still fit one value. */
  objectBytes: 700_000,
  nameBytes: 256,
  metadataBytes: 4096,
  /** What every object and container adds to an account's usage, so that empty ones are bounded too. */
  overheadBytes: 4096,
  /** Room in an account that anonymous requests leave free: enough for the owner to deploy a bundle. */
  ownerReserveBytes: 1_000_000,
  descriptionBytes: 65_536,
  bundleBytes: 8_000_000,
  bundleFiles: 2000,
  connections: 10_000,
  /** Enough for a wildcard over a full account of the default size, whatever the sizes of its objects. */
  podsPerJob: 100,
  nodesPerPod: 100,
  /** Compressed: three values of base64. */
  podInputBytes: 2_249_991,
  /** The largest object or response, and room for headers. As base64 it fits a Task's results. */
  podOutputBytes: 720_000,
  heldBodyBytes: 32_000_000,
  heldBodyBytesPerAccount: 16_000_000,
} as const;

export function requireAtMost(what: string, bytes: number, limit: number): void {
  if (bytes <= limit) return;
  throw new JobError("TooLarge", `${what} is ${formatCount(bytes)} bytes; the limit is ${formatCount(limit)}`);
}
