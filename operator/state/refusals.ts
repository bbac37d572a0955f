import type { Reason } from "../api/reasons.ts";
import { ValueLost, ValueTooLarge } from "../api/stored.ts";
import { type Failure, failure } from "../engine/progress.ts";
import { ApiError } from "../kube/port.ts";
import { StoreError } from "../store/bucket.ts";

export const REFUSAL_RETRY_MS = 3000;

/** A refusal that may pass, such as a full quota. */
export interface Wait {
  state: "waiting";
  reason: Reason;
  message: string;
}

export const isRefusalWait = (reason: string | undefined): reason is "QuotaExceeded" | "ApiUnavailable" | "Forbidden" =>
  reason === "QuotaExceeded" || reason === "ApiUnavailable" || reason === "Forbidden";

/** What an error means for a run. Undefined for an error such as a lost connection, after which the request may have gone through. */
export function classify(error: unknown): Wait | Failure | undefined {
  if (error instanceof ValueLost) return failure("ValueLost", error.message);
  if (error instanceof ValueTooLarge) return failure("ArgumentsTooLarge", error.message);
  if (error instanceof StoreError)
    return { state: "waiting", reason: "ApiUnavailable", message: `the store: ${error.message}` };
  // A fault in our own code, or a stored object that someone damaged: trying again would never end.
  if (error instanceof TypeError || error instanceof RangeError || error instanceof SyntaxError) {
    return failure("InternalError", `${error.name}: ${error.message}`);
  }
  if (!(error instanceof ApiError)) return undefined;
  const { code, message } = error;
  const wait = (reason: Reason): Wait => ({ state: "waiting", reason, message });
  if (code === 403 && /exceeded quota|status unknown for quota/.test(message)) return wait("QuotaExceeded");
  // A new namespace gets its default account a moment after it appears.
  if (code === 403 && /error looking up service account|being terminated/.test(message)) return wait("ApiUnavailable");
  if (code === 500 && message.includes("failed calling webhook")) return wait("ApiUnavailable");
  // The operator's own rights are missing, perhaps only for the length of an upgrade.
  if (code === 403 && / cannot \w+ resource /.test(message)) return wait("Forbidden");
  if (/too large/.test(message) || [400, 403, 413, 422].includes(code)) {
    // A patch whose UID no longer matches lost a race; it is not at fault.
    return message.includes("metadata.uid") ? undefined : failure("Refused", message);
  }
  return undefined;
}
