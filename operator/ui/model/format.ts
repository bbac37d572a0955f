import type { Json } from "../../api/json.ts";
import { formatCount } from "../../api/limits.ts";
import { describeFiles, filesIn } from "../../runs/files/describe.ts";

export function formatSpan(ms: number): string {
  const span = Math.max(0, Math.round(ms));
  if (span < 1000) return `${span}ms`;
  if (span < 9950) return `${(span / 1000).toFixed(1)}s`;
  const seconds = Math.round(span / 1000);
  const [minutes, hours] = [Math.floor(seconds / 60), Math.floor(seconds / 3600)];
  if (minutes === 0) return `${seconds}s`;
  if (hours === 0) return `${minutes}m ${seconds % 60}s`;
  return hours < 24 ? `${hours}h ${minutes % 60}m` : `${Math.floor(hours / 24)}d ${hours % 24}h`;
}

export function formatAge(ms: number): string {
  const minutes = Math.floor(ms / 60_000);
  if (minutes < 1) return "just now";
  if (minutes < 60) return `${minutes} min ago`;
  return minutes < 48 * 60 ? `${Math.floor(minutes / 60)} h ago` : `${Math.floor(minutes / 1440)} days ago`;
}

export const counted = (count: number, noun: string): string =>
  `${formatCount(count)} ${noun}${count === 1 ? "" : "s"}`;

/** Strings as they are, files by name and size, anything else as JSON. */
export const plainText = (value: Json): string =>
  typeof value === "string" ? value : (describeFiles(filesIn(value)) ?? JSON.stringify(value));

export const localTime = (time: string | undefined): string | undefined =>
  time && new Date(time).toLocaleString(undefined, { dateStyle: "medium", timeStyle: "medium" });
