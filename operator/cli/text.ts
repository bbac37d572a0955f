import { stripVTControlCharacters } from "node:util";

// Control characters but tab and newline, and the marks that reorder text.
const UNPRINTABLE = /[^\P{Cc}\t\n]|[\u202a-\u202e\u2066-\u2069]/gu;

/** Text that cannot drive a terminal. Lines and tabs are kept. */
export const printable = (text: string): string => stripVTControlCharacters(text).replace(UNPRINTABLE, "");

/** The same JSON value, with what `JSON.stringify` lets through to the terminal escaped. */
export const printableJson = (json: string): string =>
  json.replace(UNPRINTABLE, (character) => `\\u${character.charCodeAt(0).toString(16).padStart(4, "0")}`);

/** Printable text on one line of at most `width` characters. */
export function oneLine(text: string, width = Number.POSITIVE_INFINITY): string {
  const characters = [...printable(text).replace(/\s+/g, " ").trim()];
  return characters.length > width ? `${characters.slice(0, Math.max(width - 1, 0)).join("")}…` : characters.join("");
}

export const indent = (text: string, by = "  "): string => text.replace(/^(?=.)/gm, by);

export const plural = (count: number, noun: string): string => `${count} ${noun}${count === 1 ? "" : "s"}`;

export function formatDuration(ms: number): string {
  const seconds = Math.floor(Math.max(ms, 0) / 1000);
  if (seconds < 10) return `${(Math.max(ms, 0) / 1000).toFixed(1)}s`;
  if (seconds < 60) return `${seconds}s`;
  if (seconds < 3600) return `${Math.floor(seconds / 60)}m${seconds % 60}s`;
  if (seconds < 86_400) return `${Math.floor(seconds / 3600)}h${Math.floor(seconds / 60) % 60}m`;
  return `${Math.floor(seconds / 86_400)}d${Math.floor(seconds / 3600) % 24}h`;
}

/** How long something took, or has taken so far. Empty if it has not started. */
export function elapsed({ startedAt, finishedAt }: { startedAt?: string; finishedAt?: string }, now: number): string {
  return startedAt ? formatDuration((finishedAt ? Date.parse(finishedAt) : now) - Date.parse(startedAt)) : "";
}
