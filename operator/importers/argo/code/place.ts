/** Where Argo pastes a value into code, and the environment variable that holds the value in Baton. */
export interface Place {
  start: number;
  end: number;
  variable: string;
  /** The values that the manifests give, in whole or in part. Others may come at run time. */
  values?: readonly string[] | undefined;
}

export interface Edit {
  start: number;
  end: number;
  text: string;
}

export interface Open<P extends Place = Place> {
  place: P;
  why: string;
}

export interface Rewrite {
  edits: Edit[];
  open: Open[];
}

export const IS_CODE = "the value is itself code here";

/** The code with a plain word of the same length at each place, so that it parses and offsets still hold. */
export const masked = (code: string, places: readonly Place[]): string =>
  edited(
    code,
    places.map(({ start, end }) => ({ start, end, text: "Z".repeat(end - start) })),
  );

export function edited(code: string, edits: readonly Edit[]): string {
  let result = "";
  let at = 0;
  for (const { start, end, text } of edits.toSorted((a, b) => a.start - b.start || a.end - b.end)) {
    result += code.slice(at, start) + text;
    at = end;
  }
  return result + code.slice(at);
}

/** Why a place needs a person, if one of its values would not have stayed text when Argo pasted it. */
export function readAsSyntax({ values = [] }: Place, syntax: RegExp, reader: string): string | undefined {
  const value = values.find((candidate) => syntax.test(candidate));
  if (value === undefined) return undefined;
  const shown = JSON.stringify(value.length > 60 ? `${value.slice(0, 60)}…` : value);
  return `Argo pastes text such as ${shown} here, and ${reader} reads part of that as syntax`;
}

/** Whether the character at an offset follows a backslash that is not itself escaped. */
export function isEscaped(code: string, offset: number): boolean {
  let backslashes = 0;
  while (code[offset - backslashes - 1] === "\\") backslashes++;
  return backslashes % 2 === 1;
}

/** The text from `start` to `end`, cut at the places: one piece more than there are places. */
export function piecesAround(code: string, start: number, end: number, places: readonly Place[]): string[] {
  const starts = [start, ...places.map((place) => place.end)];
  return starts.map((from, at) => code.slice(from, places[at]?.start ?? end));
}

export function isJson(text: string): boolean {
  try {
    JSON.parse(text);
    return true;
  } catch {
    return false;
  }
}
