import { pathToFileURL } from "node:url";
import { inspect, types } from "node:util";
import { BatonError, ChildFailed } from "./errors.ts";

/** The `error` of a result frame. */
export interface Failure {
  type?: string;
  message: string;
  traceback?: string;
  reason?: string;
  cause?: unknown;
}

const LONGEST_TEXT = 16_384;
const LONGEST_CAUSE_CHAIN = 5;
const NOT_THE_AUTHORS =
  /^\s+at (.*[( ])?(node:|\[eval\]|.*\/(runtime|files|bundle|describe)\.cjs:|.*\.baton\.mjs:\d|<anonymous>(?! \()|index \d+\))/;

const isError = (value: unknown): value is Error => value instanceof Error || types.isNativeError(value);
const textOf = (value: unknown): string => (typeof value === "string" ? value : inspect(value));

function stackOf(error: unknown, depth = 0): string {
  if (!isError(error)) return textOf(error);
  const lines = textOf(error.stack ?? error.message).split("\n");
  const own = lines.filter((line) => !NOT_THE_AUTHORS.test(line)).join("\n");
  const hasCause = error.cause !== undefined && depth < LONGEST_CAUSE_CHAIN;
  return hasCause ? `${own}\nCaused by: ${stackOf(error.cause, depth + 1)}` : own;
}

/** Describes whatever a script threw, with only its author's frames and without the path of the code's folder. */
export function failureOf(thrown: unknown, codeFolder: string): Failure {
  const folder = `${codeFolder}/`;
  const tidy = (text: string): string =>
    text.replaceAll(pathToFileURL(folder).href, "").replaceAll(folder, "").slice(0, LONGEST_TEXT);
  if (!isError(thrown)) return { message: tidy(textOf(thrown)) || "The script threw an empty string" };
  const type = thrown.name === "Error" ? thrown.constructor.name || "Error" : textOf(thrown.name);
  const traceback = tidy(stackOf(thrown));
  const place = thrown instanceof SyntaxError ? /^script\.m[jt]s:(\d+)/.exec(traceback) : null;
  const message = tidy(textOf(thrown.message)) || type;
  return {
    type,
    message: place ? `${message} (line ${place[1]})` : message,
    traceback,
    reason: thrown instanceof BatonError ? thrown.reason : undefined,
    cause: thrown instanceof ChildFailed ? thrown.rootCause : undefined,
  };
}
