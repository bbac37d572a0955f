import { type Computed, computedFields, isComputed, replaceComputed } from "../api/computed.ts";
import { placeOf } from "../api/file-places.ts";
import { type FileHandle, fileNames } from "../api/files.ts";
import { type Json, type JsonObject, parseJson } from "../api/json.ts";
import { formatCount, LIMITS } from "../api/limits.ts";
import { didYouMean, formatPath, formatProblem, type Path, type Problem } from "../api/problems.ts";
import { isProgram, isProgramInput } from "../api/programs.ts";
import type { Defaults, Service } from "../api/resources.ts";
import type { Texts } from "../api/stored.ts";
import { validateService } from "../api/validate.ts";
import type { Target } from "./catalog.ts";
import { evaluate, expressionProblem, fieldsRead, mentionedNames, RUN_FIELDS } from "./expression.ts";
import { type Failure, failure } from "./progress.ts";

/** A service as one call runs it. */
export interface ComputedService {
  /** Only the words of its command and the values of its variables are still `$from`: they stay out of the pod's spec. */
  service: Service;
  /** The words for each of those, in order. A variable has one, or none if it is to be unset. */
  values: string[][];
  /** A program's file params that have no value in this call. */
  absentFiles?: string[];
}

const FACTS = { run: RUN_FIELDS, task: ["id", "attempt"] };

function problemOf(expression: string, params: readonly string[]): string | undefined {
  const problem = expressionProblem(expression, [...params, ...Object.keys(FACTS)], params.includes("*"));
  if (problem)
    return problem.replace(/^the bag has no ("\w+") at this point(; test.*)?/, "the service has no param $1");
  for (const [name, known] of params.includes("*") ? [] : Object.entries(FACTS)) {
    const unknown = params.includes(name)
      ? undefined
      : fieldsRead(expression, name).find((one) => !known.includes(one));
    if (unknown) return `${name} has no "${unknown}"${didYouMean(unknown, known) || `; it has ${known.join(", ")}`}`;
  }
  return undefined;
}

function problemsIn(fields: Service, params: readonly string[], base: Path, library?: string): Problem[] {
  return [...computedFields(fields)].flatMap(([path, { $from }]): Problem[] => {
    const message = problemOf($from, params);
    return message ? [{ reason: "InvalidSpec", library, path: [...base, ...path, "$from"], message }] : [];
  });
}

/** Defaults apply to services with any params, so their expressions may read any name. */
export const defaultsProblems = (defaults: Defaults | undefined, path: Path, library?: string): Problem[] =>
  problemsIn(defaults ?? {}, ["*"], [...path, "defaults"], library);

/** What is wrong with a service's expressions, whatever it is called with. */
export function computedProblems({ name, library, service }: Target): Problem[] {
  const path = ["spec", "services", name];
  return [
    ...problemsIn(service, Object.keys(service.params ?? {}), path, library),
    ...defaultsProblems(service.defaults, path, library),
  ];
}

/** Ends the computing of a service, from however deep in it. */
class CannotCompute extends Error {
  readonly reason: Failure["reason"];

  constructor(reason: Failure["reason"], path: Path, message: string) {
    super(`${formatPath(path)}: ${message}`);
    this.reason = reason;
  }
}

function textOf(value: Json, path: Path): string {
  if (value === null)
    throw new CannotCompute("InvalidArgument", path, "a word cannot be null; an empty list gives no word");
  const text = typeof value === "string" ? value : JSON.stringify(value);
  const fault = text.includes("\0") ? "a NUL character" : text.isWellFormed() ? undefined : "half of a surrogate pair";
  const instead = "pass it as a file, with the param's path";
  if (fault)
    throw new CannotCompute(
      "InvalidArgument",
      path,
      `the value holds ${fault}, which no command line or variable can carry`,
    );
  const size = Buffer.byteLength(text);
  if (size <= LIMITS.wordBytes) return text;
  const excess = `${formatCount(size)} bytes are over the limit of ${formatCount(LIMITS.wordBytes)} for one word or variable`;
  throw new CannotCompute("ArgumentsTooLarge", path, `${excess}; ${instead}`);
}

function wordsOf(value: Json, path: Path): string[] {
  if (path.at(-1) === "value") return value === null ? [] : [textOf(value, path)];
  return (Array.isArray(value) ? value : [value]).map((item) => textOf(item, path));
}

/** The kubelet takes these from the pod's spec, where it would expand `$(NAME)` and halve `$$`. */
function forAnotherContainer(value: Json, path: Path): Json[] | undefined {
  const [, list, , field, ...rest] = path;
  const isWords = field === "command" || field === "args";
  if (list !== "initContainers" || !(isWords || (field === "env" && rest[1] === "value"))) return undefined;
  const words = wordsOf(value, path).map((word) => word.replaceAll("$", () => "$$"));
  return isWords && rest.length === 0 ? [words] : words;
}

const holdsComputed = (value: Json): boolean =>
  isComputed(value) || (typeof value === "object" && value !== null && Object.values(value).some(holdsComputed));

function checkTotal(values: readonly string[][], path: Path): void {
  const words = values.flat();
  const totals = [
    [words.length, LIMITS.computedWords, "words and variables"],
    [
      words.reduce((sum, word) => sum + Buffer.byteLength(word), 0),
      LIMITS.computedBytes,
      "bytes of words and variables",
    ],
  ] as const;
  for (const [size, limit, what] of totals) {
    const excess = `${formatCount(size)} computed ${what} are over the limit of ${formatCount(limit)}`;
    if (size > limit) throw new CannotCompute("ArgumentsTooLarge", path, excess);
  }
}

function computeFields(written: Service, compute: (expression: string, path: Path) => Json): ComputedService {
  const values: string[][] = [];
  const commandWords = new Map<Path[number], number>();
  const orDefault = ({ $from, $else = null }: Computed, path: Path): Json =>
    compute(String($from), path) ?? (isComputed($else) ? orDefault($else, path) : $else);
  const service = replaceComputed(written, (path, computed) => {
    const value = orDefault(computed, path);
    if (isProgramInput(path)) {
      const words = wordsOf(value, path);
      values.push(words);
      checkTotal(values, path);
      if (path[1] === "command") commandWords.set(path[2] ?? 0, words.length);
      return [computed];
    }
    const words = forAnotherContainer(value, path);
    if (words) return words;
    if (holdsComputed(value)) throw new CannotCompute("InvalidArgument", path, "a computed value cannot hold $from");
    if (value === null && path.at(-1) === "path") throw new CannotCompute("InvalidArgument", path, "must not be null");
    return value === null ? [] : [value];
  });
  const body = written.script ? "script" : "container";
  const command = [written[body]?.command ?? []].flat();
  if (command.length > 0 && command.every((_, at) => commandWords.get(at) === 0))
    throw new CannotCompute("InvalidArgument", [body, "command"], "no word is left in it");
  return { service, values };
}

/** Computes each `$from` of a service from a call's arguments, and holds the outcome to the rules for a written one. */
export function computeService(
  name: string,
  written: Service,
  args: Texts,
  facts: JsonObject,
): ComputedService | Failure {
  const { params = {}, results, returns } = written;
  const files = isProgram(written) ? fileNames(params) : [];
  const placeOfFile = (key: string, value: Json): Json => {
    const { path } = params[key] ?? {};
    const at = isComputed(path) ? compute(String(path.$from), ["params", key, "path"]) : path;
    return placeOf(key, { path: at }, value as unknown as FileHandle | FileHandle[]);
  };
  const compute = (expression: string, path: Path): Json => {
    const mentioned = mentionedNames(expression);
    const isRead = (key: string): boolean => mentioned.has("bag") || mentioned.has(key);
    const given = [...args].filter(([key]) => isRead(key) && (Object.hasOwn(params, key) || "*" in params));
    // An optional param that was left out is null. It stays out of `bag`, so that `has(bag.NAME)` can tell.
    const absent = Object.fromEntries(Object.keys(params).map((key) => [key, null]));
    const values = new Map(given.map(([key, text]) => [key, parseJson(text)]));
    // A param's path sees the handles, and so can use a file's name. All else sees where the files are.
    for (const key of path[0] === "params" ? [] : files) {
      const value = values.get(key) ?? null;
      if (value !== null) values.set(key, placeOfFile(key, value));
    }
    const answer = evaluate(expression, values, { ...facts, ...absent });
    if ("error" in answer) throw new CannotCompute("InvalidExpression", path, answer.error);
    return answer.value;
  };
  try {
    const computed = computeFields(written, compute);
    // A catalogue's service has `returns` beside its `results`. Defaults may keep it from being warm, which is no fault.
    const [problem] = validateService({
      ...computed.service,
      returns: results ? undefined : returns,
      warm: undefined,
      reuse: undefined,
    });
    if (problem) return failure("InvalidArgument", `${name}: as computed, ${formatProblem(problem)}`);
    const absentFiles = files.filter((key) => (args.get(key) ?? "null") === "null");
    return absentFiles.length > 0 ? { ...computed, absentFiles } : computed;
  } catch (error) {
    if (!(error instanceof CannotCompute)) throw error;
    return failure(error.reason, `${name}: ${error.message}`);
  }
}
