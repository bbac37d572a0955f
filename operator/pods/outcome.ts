import { isUtf8 } from "node:buffer";
import * as z from "zod";
import { isJsonObject, type Json, nestingOf, parseJson } from "../api/json.ts";
import { formatCount, LIMITS } from "../api/limits.ts";
import { plainText } from "../api/plain-text.ts";
import { speaksProtocol } from "../api/programs.ts";
import { reportedReason } from "../api/reasons.ts";
import type { Service } from "../api/resources.ts";
import { cause } from "../api/schema/status.ts";
import { tooLarge } from "../engine/position.ts";
import { failure } from "../engine/progress.ts";
import type { Returned } from "../engine/results.ts";
import type { AttemptFailure, Blame } from "../engine/retry.ts";
import { clip } from "../engine/status.ts";
import type { Output } from "./output.ts";
import { RESULTS_OBJECT } from "./result-sources.ts";
import type { Exit } from "./state.ts";

/** How a pod's work ended, before its value is matched to the service's `returns`. */
export type PodOutcome = { state: "returned"; returned: Returned } | AttemptFailure;

/** The kubelet keeps only the last this many bytes of a termination message. */
const SMALL_RESULTS_BYTES = 4096;

/** Any other failure that a pod reports is its service's. */
const BLAMES = new Map<string, Blame>([
  ["StoreUnavailable", "infrastructure"],
  ["PackagesMismatch", "permanent"],
]);

// The pod wrote this, so nothing about it is taken on trust.
const report = z.object({
  value: (z.unknown() as z.ZodType<Json>).optional(),
  tuple: z.array(z.unknown() as z.ZodType<Json>).optional(),
  files: (z.custom(isJsonObject) as z.ZodType<Record<string, Json>>).optional(),
  tooLarge: z.number().optional(),
  error: z
    .object({
      message: z.string(),
      type: z.string().nullish(),
      traceback: z.string().nullish(),
      reason: z
        .string()
        .regex(/^[A-Z][A-Za-z]{0,39}$/)
        .optional()
        .catch(undefined),
      exitCode: z.int().min(1).max(255).optional().catch(undefined),
      cause: cause.optional().catch(undefined),
    })
    .optional(),
});

function parseOrUndefined(text: string): Json | undefined {
  try {
    return parseJson(text);
  } catch {
    return undefined;
  }
}

const tooDeep = (text: string): AttemptFailure | undefined =>
  nestingOf(text) > LIMITS.valueNesting + 2
    ? failure("InvalidResults", `a result nests deeper than the limit of ${LIMITS.valueNesting} levels`)
    : undefined;

function fromFiles(files: Record<string, Json>): PodOutcome {
  const results = new Map<string, Json>();
  for (const [file, encoded] of Object.entries(files)) {
    const bytes = Buffer.from(String(encoded), "base64");
    if (file === RESULTS_OBJECT && bytes.length === 0) continue;
    const [name, text] = [file.replace(/\.json$/, ""), bytes.toString()];
    if (!isUtf8(bytes)) return failure("InvalidResults", `the result file ${file} is not UTF-8 text`);
    if (results.has(name)) return failure("InvalidResults", `there are two result files for "${name}"`);
    const deep = name === file ? undefined : tooDeep(text);
    if (deep) return deep;
    const value = name === file ? text.replace(/\n$/, "") : parseOrUndefined(text);
    if (file === RESULTS_OBJECT) {
      if (!isJsonObject(value))
        return failure("InvalidResults", "the results in $BATON_RESULTS_FILE are not a JSON object");
      for (const [key, inner] of Object.entries(value)) if (!results.has(key)) results.set(key, inner);
    } else if (value === undefined) return failure("InvalidResults", `the result file ${file} is not JSON`);
    else results.set(name, value);
  }
  return { state: "returned", returned: { value: Object.fromEntries(results) } };
}

/** Reads a `result` frame's payload. */
export const reportedOutcome = (payload: string): PodOutcome =>
  /^\{\s*"batch"/.test(payload) ? batchOutcome(payload) : callOutcome(payload);

const batchReport = z.object({ batch: z.array(z.looseObject({ seconds: z.unknown().optional() })) });

function batchOutcome(payload: string): PodOutcome {
  // The frame and its list are two levels, and one item that nests too deep should fail alone.
  const parsed = nestingOf(payload) > 2 * LIMITS.valueNesting ? undefined : parseOrUndefined(payload);
  const { data } = batchReport.safeParse(parsed);
  if (!data) return tooDeep(payload) ?? failure("InvalidResults", "its result frame is not in the runtimes' format");
  const items = data.batch.map(({ seconds, ...each }) => ({
    outcome: callOutcome(JSON.stringify(each)),
    seconds: Number(JSON.stringify(seconds)) || undefined,
  }));
  return { state: "returned", returned: { items } };
}

function callOutcome(payload: string): PodOutcome {
  const deep = tooDeep(payload);
  if (deep) return deep;
  const { data } = report.safeParse(parseOrUndefined(payload));
  if (!data) return failure("InvalidResults", "its result frame is not in the runtimes' format");
  if (data.tooLarge !== undefined) return tooLarge("its results take", data.tooLarge, LIMITS.storedResultBytes);
  if (data.files) return fromFiles(data.files);
  if (!data.error) return { state: "returned", returned: data.tuple ? { tuple: data.tuple } : { value: data.value } };
  const { message, type, traceback, reason = "Error", cause: child, exitCode } = data.error;
  const rootCause = child && {
    task: clip(child.task, 253),
    service: clip(child.service, 253),
    reason: clip(child.reason, 63),
    message: clip(child.message),
  };
  return {
    ...failure(reportedReason(reason), plainText(message) || type || "It failed with no message", rootCause),
    blame: BLAMES.get(reason),
    exitCode,
    error: {
      type: type ? clip(type, 200) : undefined,
      traceback: traceback ? clip(traceback, LIMITS.tracebackCharacters) : undefined,
    },
  };
}

function smallResults(text: string, where: string): PodOutcome {
  const size = Buffer.byteLength(text);
  if (size > SMALL_RESULTS_BYTES) return tooLarge(`the results ${where} take`, size, SMALL_RESULTS_BYTES);
  const value = parseOrUndefined(text);
  if (isJsonObject(value)) return tooDeep(text) ?? { state: "returned", returned: { value } };
  // What is left of a cut message no longer starts where the object did, so it cannot be one.
  const mayBeCut = size >= SMALL_RESULTS_BYTES / 4;
  const limit = `; the kubelet keeps only the last ${formatCount(SMALL_RESULTS_BYTES)} bytes, or fewer, so use frames for more`;
  return failure(
    mayBeCut ? "ResultsLost" : "InvalidResults",
    `the results ${where} are not a JSON object${mayBeCut ? limit : ""}`,
  );
}

function abnormalExit({ exitCode, reason, message, initContainer }: Exit, output: Output): AttemptFailure {
  if (initContainer) {
    // Only Baton's own init containers have such a name. One that fetches files reports as a runtime does.
    const reported = initContainer.startsWith("baton-") && message?.startsWith('{"error"') && reportedOutcome(message);
    if (reported && reported.state === "failed") return reported;
    const how = `exit code ${exitCode}${reason && reason !== "Error" ? ` (${reason})` : ""}`;
    const detail = message?.trim() || `see \`kubectl logs -c ${initContainer}\` of its pod`;
    return failure("StartError", `init container ${initContainer} failed with ${how}: ${detail}`);
  }
  if (reason === "OOMKilled")
    return failure("OOMKilled", "container main was OOMKilled: it used more memory than its limit");
  if (reason === "SandboxUnavailable") return { ...failure(reason, message ?? reason), blame: "permanent" };
  if (reason === "StartError" || reason === "ContainerCannotRun")
    return failure("StartError", `container main could not start: ${message}`);
  // The last line comes first, since lists and Events show only the start of a message.
  const earlier = output.lastWords();
  const last = earlier.pop()?.trim();
  const lines = [
    `exit code ${exitCode}${last ? `: ${last}` : ""}`,
    ...(earlier.length > 0 ? ["Before that:", ...earlier] : []),
  ];
  return failure("Error", lines.join("\n"));
}

/** Any exit code but 0 overrules a report of success, and any report that a program wrote itself. */
function validReport(service: Service, { exitCode }: Exit, output: Output): PodOutcome | undefined {
  const payload = output.frames.complete.result;
  const outcome = payload === undefined ? undefined : reportedOutcome(payload);
  return exitCode === 0 || (speaksProtocol(service) && outcome?.state === "failed") ? outcome : undefined;
}

/** Whether the termination message, which `output` has read, leaves something unknown. */
export function needsLog(service: Service, exit: Exit, output: Output): boolean {
  if (exit.initContainer || validReport(service, exit, output)) return false;
  return exit.exitCode !== 0 || speaksProtocol(service) || ((service.returns ?? []).length > 0 && !exit.message);
}

export function exitOutcome(service: Service, exit: Exit, output: Output): PodOutcome {
  const [{ returns = [] }, mustReport] = [service, speaksProtocol(service)];
  const reported = validReport(service, exit, output);
  if (reported) return reported;
  if (exit.exitCode !== 0) return abnormalExit(exit, output);
  if (!mustReport && returns.length === 0) return { state: "returned", returned: {} };
  if (mustReport || output.frames.sawResult) {
    return failure("ResultsLost", "its results did not arrive whole: the log was cut, rotated or is gone");
  }
  if (exit.message) return smallResults(exit.message, "in $BATON_RESULTS_FILE");
  if (output.markedResults !== undefined) return smallResults(output.markedResults, "after ::baton-results::");
  return { state: "returned", returned: {} };
}
