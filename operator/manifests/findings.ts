/** Lines and columns count from 1. A whole file has neither. */
export interface Place {
  file: string;
  line?: number;
  column?: number;
}

/** Something to tell the author of a file. A warning stops nothing. */
export interface Finding extends Place {
  message: string;
  warning?: boolean;
}

/** The field in which `baton import` lists what it left to a person. No schema has it, so the API server refuses it. */
export const MARKER = "TODO";

/** A fault after which the rest of a file cannot be read. */
export class Unreadable extends Error {
  /** In the decoded text. */
  readonly offset?: number;

  constructor(message: string, offset?: number) {
    super(message);
    this.offset = offset;
  }
}

export const formatPlace = ({ file, line, column }: Place): string => [file, line, column].filter(Boolean).join(":");

export const formatFinding = (finding: Finding): string =>
  `${formatPlace(finding)}: ${finding.warning ? "warning: " : ""}${finding.message}`;

/** The index of the last of the ascending `starts` that is not past an offset. */
export function lastAtOrBefore(starts: readonly number[], offset: number): number {
  let index = 0;
  for (let stride = 2 ** Math.floor(Math.log2(starts.length)); stride >= 1; stride /= 2) {
    if ((starts[index + stride] ?? Number.POSITIVE_INFINITY) <= offset) index += stride;
  }
  return index;
}

/** Turns offsets in a file's text into places. */
export function placesIn(file: string, text: string): (offset: number) => Place {
  let starts: number[] | undefined;
  return (offset) => {
    starts ??= [0, ...text.matchAll(/\r\n?|\n/g).map((match) => match.index + match[0].length)];
    const line = lastAtOrBefore(starts, offset);
    return { file, line: line + 1, column: offset - (starts[line] ?? 0) + 1 };
  };
}
