import { CommanderError } from "commander";
import { hasCode } from "../kube/port.ts";
import { Refusal } from "../runs/refusal.ts";
import { printable } from "./text.ts";

export const EXIT = {
  ok: 0,
  runFailed: 1,
  /** The input is invalid and nothing ran. */
  invalid: 2,
  /** Anything else, such as a cluster that cannot be reached. */
  trouble: 3,
  interrupted: 130,
} as const;

/** Something wrong with the command line or the files that it names. The command exits with 2. */
export class InputError extends Error {}

/** A signal ended the command. It exits with 130, and says nothing. */
export class Interrupted extends Error {}

/** Prints an error that ended a command, and returns the exit code. */
export function report(error: unknown): number {
  if (error instanceof CommanderError) return error.exitCode === 0 ? EXIT.ok : EXIT.invalid;
  if (error instanceof Interrupted) return EXIT.interrupted;
  const { message, stack } = error instanceof Error ? error : new Error(String(error));
  const kindUnknown = hasCode(error, 404) && /could not find the requested resource|page not found/.test(message);
  const advice = kindUnknown ? "\nIs Baton installed on this cluster?" : "";
  process.stderr.write(`error: ${printable((process.env.BATON_DEBUG && stack) || message)}${advice}\n`);
  const invalid = error instanceof InputError || error instanceof Refusal || hasCode(error, 400, 413, 422);
  return invalid ? EXIT.invalid : EXIT.trouble;
}
