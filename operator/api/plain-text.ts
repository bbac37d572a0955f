// biome-ignore-all lint/suspicious/noControlCharactersInRegex: they are what it removes

/** The escape sequences of ECMA-48 but for colours: strings such as a title or a link, cursor moves, and short ones. */
const NOT_A_COLOUR =
  /\x1b(?:[\]PX^_][^\x07\x1b\n]*(?:\x07|\x1b\\)?|\[(?![0-9;:]*m)[0-?]*[ -/]*[@-~]?|(?!\[)[ -/]*[0-~]?)/g;
const COLOUR = /\x1b\[[0-9;:]*m/g;
/** All but tab, newline, carriage return and escape. */
const CONTROL = /[\x00-\x08\x0b\x0c\x0e-\x1a\x1c-\x1f\x7f-\x9f]/g;

/** A progress meter redraws its line after each carriage return, so only its last state counts. */
const lastDrawn = (line: string): string => line.split("\r").findLast((part) => part.replace(COLOUR, "") !== "") ?? "";

/** What a terminal would show of a program's output, with the codes for colours left in. */
export function colouredText(text: string): string {
  const kept = text.replace(NOT_A_COLOUR, "").replace(CONTROL, "");
  return kept.includes("\r") ? kept.split("\n").map(lastDrawn).join("\n") : kept;
}

export const plainText = (text: string): string => colouredText(text).replace(COLOUR, "");
