import * as reasons from "../api/reasons.ts";

// Label values come only from these lists, so no name, reason or status code that a user picks can add a series.

const OTHER = "Other";

export const FAILURE_REASONS = [...reasons.commonReasons(reasons.FAILURE_REASONS), OTHER];
export const WAIT_REASONS = [...reasons.commonReasons(reasons.WAIT_REASONS), OTHER];

export const API_CODES = ["none", "2xx", "3xx", "4xx", "5xx", "401", "403", "404", "409", "410", "429"];
export const GATEWAY_CODES = ["2xx", "3xx", "4xx", "5xx", "401", "403", "404", "413", "429", "504", "507"];

export const reasonLabel = (known: string[], reason = ""): string => (known.includes(reason) ? reason : OTHER);

export function codeLabel(known: string[], code: number): string {
  const candidates = [String(code), code === 0 ? "none" : `${Math.max(Math.floor(code / 100), 2)}xx`];
  return candidates.find((label) => known.includes(label)) ?? "5xx";
}
