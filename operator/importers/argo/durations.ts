import type { Field } from "./field.ts";
import { constantOf, type Scope } from "./value.ts";

const UNIT_MS: Readonly<Record<string, number>> = { d: 86_400_000, h: 3_600_000, m: 60_000, s: 1000, ms: 1 };
const PART = /(\d+\.?\d*|\.\d+)(ms|s|m|h|d)/g;

/** Argo's durations are Go's, or a number of seconds. */
export function millisecondsIn(text: string): number | undefined {
  if (/^\d+$/.test(text)) return Number(text) * 1000;
  if (text === "" || text.replace(PART, "") !== "") return undefined;
  return Math.round(
    [...text.matchAll(PART)].reduce((sum, [, amount, unit = ""]) => sum + Number(amount) * (UNIT_MS[unit] ?? 0), 0),
  );
}

export function durationText(milliseconds: number): string {
  let left = milliseconds;
  const parts = Object.entries(UNIT_MS).map(([unit, size]) => {
    const amount = Math.floor(left / size);
    left -= amount * size;
    return amount > 0 ? `${amount}${unit}` : "";
  });
  return parts.join("") || "0s";
}

export function millisecondsOf(field: Field, scope: Scope): number | undefined {
  const text = constantOf(field, scope)?.trim();
  if (!text) return undefined;
  return millisecondsIn(text) ?? field.refuse(`${field.key} must be a duration such as 90s or 2m, not "${text}"`);
}

export function durationOf(field: Field, scope: Scope): string | undefined {
  const milliseconds = millisecondsOf(field, scope);
  return milliseconds === undefined ? undefined : durationText(milliseconds);
}
