import { formatProblem } from "../api/problems.ts";
import type { Library, Runnable } from "../api/resources.ts";
import { droppedNulls } from "../engine/warnings/dropped-null.ts";
import { runWarnings } from "../engine/warnings/find.ts";
import { type Warning, withCode } from "../engine/warnings/warning.ts";

/** Room for the last line. */
const REST_CHARACTERS = 60;

/** A run's warnings as one message, with as many as fit. Undefined if it has none. */
export function warningsMessage(
  root: Runnable,
  libraries: ReadonlyMap<string, Library>,
  characters: number,
): string | undefined {
  const warnings: Warning[] = [
    ...droppedNulls(root),
    ...[...libraries].flatMap(([library, object]) => droppedNulls(object).map((warning) => ({ ...warning, library }))),
    ...runWarnings(root, libraries),
  ];
  const lines: string[] = [];
  let room = characters - REST_CHARACTERS;
  for (const warning of warnings) {
    const line = formatProblem(withCode(warning));
    if (line.length > room && lines.length > 0) break;
    lines.push(line.slice(0, room));
    room -= line.length + 1;
  }
  if (lines.length < warnings.length) lines.push(`and ${warnings.length - lines.length} more, which baton lint shows`);
  return lines.join("\n") || undefined;
}
