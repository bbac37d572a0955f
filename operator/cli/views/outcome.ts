import { describeTolerated } from "../../api/counts.ts";
import type { Json, JsonObject } from "../../api/json.ts";
import { type Phase, phaseOf, type Runnable, type Task } from "../../api/resources.ts";
import { ValueLost } from "../../api/stored.ts";
import type { Kube } from "../../kube/port.ts";
import { describeFile, describeFiles, filesIn } from "../../runs/files/describe.ts";
import { type RunObjects, tasksOf } from "../../runs/find.ts";
import { currentStatus } from "../../runs/summary.ts";
import { readResults } from "../../runs/values.ts";
import { EXIT } from "../exit.ts";
import { note, print, printData } from "../output.ts";
import { elapsed, indent, oneLine, printable, printableJson } from "../text.ts";

/** What `-o json` prints. */
export interface RunOutcome {
  id: string;
  phase: Phase;
  reason: string;
  message: string;
  results: JsonObject;
}

export function outcomeOf(root: Runnable, results: JsonObject): RunOutcome {
  const { reason = "", message = "" } = currentStatus(root) ?? {};
  return { id: root.metadata.name, phase: phaseOf(root), reason, message, results };
}

const COMPACT_CHARACTERS = 100;
const FILES_SHOWN = 10;

/** Text of several lines starts on a line of its own and is not indented, so that it can be copied as it is. */
export function formatValue(name: string, value: Json): string {
  if (typeof value === "string" && value !== "") {
    const text = printable(value);
    return `${name}:${text.includes("\n") ? "\n" : " "}${text}`;
  }
  const files = filesIn(value);
  if (files.length > 0) {
    const listed = files.length > 2 ? files.slice(0, FILES_SHOWN).map((file) => oneLine(describeFile(file))) : [];
    const lines = [...listed, ...(files.length > FILES_SHOWN ? ["…"] : [])];
    return [`${name}: ${oneLine(describeFiles(files) ?? "")}`, ...lines].join("\n  ");
  }
  const compact = JSON.stringify(value);
  return `${name}: ${printableJson(compact.length > COMPACT_CHARACTERS ? JSON.stringify(value, null, 2) : compact)}`;
}

export const formatResults = (results: JsonObject): string[] =>
  Object.keys(results)
    .sort()
    .map((name) => formatValue(printable(name), results[name] ?? null));

/** A run's message ends with what went wrong in `finally`, if its chain did not succeed either. */
const BEFORE_FINALLY = /\n(?=finally )/;

/** The root cause of a failure, with its traceback. */
export function formatFailure(failed: Runnable, tasks: readonly Task[]): string {
  const { cause, reason, message } = currentStatus(failed) ?? {};
  const origin = cause ? tasks.find(({ metadata }) => metadata.name === cause.task) : tasks.find((t) => t === failed);
  const traceback = origin?.status?.error?.traceback?.trimEnd();
  const lines = cause
    ? [`Root cause: ${cause.service} (Task ${cause.task}) failed with ${cause.reason}:`, indent(cause.message)]
    : [[reason, message].filter(Boolean).join(": ")];
  // The message mostly repeats the cause, so only its news is shown: another failure, and what became of `finally`.
  const [own = "", ...aboutFinally] = cause ? (message ?? "").split(BEFORE_FINALLY) : [];
  const repeats = own.includes(cause?.message.slice(0, 100) ?? "");
  if (own && (!repeats || reason === "FinallyFailed")) lines.unshift(repeats ? "finally failed" : `${reason}: ${own}`);
  const extras = [traceback && indent(traceback), aboutFinally.join("\n")].flatMap((text) => (text ? ["", text] : []));
  return printable([...lines, ...extras].join("\n"));
}

/** A run with a short `ttl` may be gone by now, and then only the results in its status are left. */
async function resultsOf(kube: Kube, root: Runnable): Promise<JsonObject> {
  try {
    return await readResults(kube, root);
  } catch (error) {
    const { namespace, name, uid } = root.metadata;
    if (!(error instanceof ValueLost) || (await kube.get(root.kind, namespace, name))?.metadata.uid === uid)
      throw error;
    note("The run has been deleted, so results too large for its status are missing. A longer ttl keeps them.");
    return root.status?.results ?? {};
  }
}

/** Prints how a finished run ended, and returns the exit code. */
export async function reportOutcome(kube: Kube, run: RunObjects, format: string | undefined): Promise<number> {
  const { root } = run;
  const outcome = outcomeOf(root, await resultsOf(kube, root));
  if (!(await printData(format, outcome))) {
    print(`Run ${outcome.id} ${outcome.phase} in ${elapsed(root.status ?? {}, Date.now())}`);
    for (const result of formatResults(outcome.results)) print(result);
  }
  const tolerated = currentStatus(root)?.toleratedFailures;
  if (tolerated) note(`${describeTolerated(tolerated)}. Use baton retry to run what failed again.`);
  if (outcome.phase === "Failed") note(formatFailure(root, tasksOf(run)));
  else for (const text of outcome.message.split(BEFORE_FINALLY).slice(1)) note(printable(text));
  return outcome.phase === "Succeeded" ? EXIT.ok : EXIT.runFailed;
}
