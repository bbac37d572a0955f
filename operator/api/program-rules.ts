import { posix } from "node:path";
import { codePositions } from "./code-position.ts";
import { computedFields, ifWritten, isComputed } from "./computed.ts";
import { holdsFiles, isFileList } from "./files.ts";
import { isJsonObject, type Json } from "./json.ts";
import { invalidSpec, type Path, type Problem } from "./problems.ts";
import { canBeReused, canStartAhead, hasSource, isProgram, needsLauncher } from "./programs.ts";
import type { Service } from "./resources.ts";

// The rules for `$from`, `results`, paths and `script.command`.

function* scriptRules({ script }: Service): Generator<Problem> {
  if (!script || script.command) return;
  if (!script.language) yield invalidSpec(["script", "language"], "is required, unless the script has a command");
  else if (script.args) yield invalidSpec(["script", "args"], "args needs script.command");
}

/** Each word of a command line, with its path. */
const wordsOf = (program: { command?: Json; args?: Json }, path: Path): [Json, Path][] =>
  (["command", "args"] as const).flatMap((field): [Json, Path][] => {
    const words = program[field] ?? [];
    return Array.isArray(words) ? words.map((word, at) => [word, [...path, field, at]]) : [[words, [...path, field]]];
  });

/** The command lines of a service: its own, and those of any other containers of its pod. */
function commandLines({ script, container, pod }: Service): [Json, Path][][] {
  const others = (pod as { initContainers?: unknown } | undefined)?.initContainers;
  return [
    // The source's path comes between a script's command and its args.
    wordsOf({ command: script?.command }, ["script"]),
    wordsOf(container ?? {}, ["container"]),
    ...(Array.isArray(others) ? others : []).map((other, at) =>
      isJsonObject(other) ? wordsOf(other, ["pod", "initContainers", at]) : [],
    ),
  ];
}

/** For a service, or for defaults. */
export function* computedRules(service: Service, base: Path): Generator<Problem> {
  for (const [inner, computed] of computedFields(service)) {
    const path = [...base, ...inner];
    if (typeof computed.$from !== "string" || Object.keys(computed).length > 1)
      yield invalidSpec(path, "$from takes an expression, and stands alone: {$from: EXPRESSION}");
  }
  for (const line of commandLines(service)) {
    for (const at of codePositions(line.map(([word]) => word))) {
      const [word, path = []] = line[at] ?? [];
      if (!isComputed(word)) continue;
      const cure = `write the code out, and pass the value in env or as a later word: [sh, -c, 'echo "$1"', sh, {$from: ...}]`;
      yield invalidSpec(
        [...base, ...path],
        `$from cannot be an interpreter's code, since a value would then be run; ${cure}`,
      );
    }
  }
}

function* paramPathRules({ params = {} }: Service): Generator<Problem> {
  const taken = new Map<string, string>();
  for (const [name, param] of Object.entries(params)) {
    const [path, at] = [ifWritten(param.path), ["params", name, "path"]];
    if (name === "*" && param.path) yield invalidSpec(at, '"*" stands for many values, so it takes no path');
    if (path === undefined) continue;
    const isFile =
      path.startsWith("/") && !path.endsWith("/") && posix.normalize(path) === path && !path.includes("\0");
    if (!isFile) yield invalidSpec(at, "must be a file's absolute path, such as /in/table.csv");
    else if (/^\/baton(\/|$)/.test(path)) yield invalidSpec(at, "/baton is reserved");
    else if (taken.has(path)) yield invalidSpec(at, `is also the path of "${taken.get(path)}"`);
    taken.set(path, name);
  }
}

function* resultRules(service: Service): Generator<Problem> {
  const { results, returns, script, container, chain, builtin } = service;
  if (results && returns) yield invalidSpec(["results"], "results is the long form of returns: use only one of them");
  const printed = Object.values(results ?? {}).filter(({ stdout }) => stdout);
  for (const [name, result] of Object.entries(results ?? {})) {
    const at = ["results", name];
    if (result.stdout && result.path) yield invalidSpec(at, "a result comes from stdout or from a path, not both");
    if (result.stdout && isFileList(result)) yield invalidSpec(at, "stdout is one file; give a list a folder's path");
    else if (result.stdout && holdsFiles(result) && printed.length > 1)
      yield invalidSpec(at, "stdout goes to this file, so no other result can come from it");
    if (hasSource(result) && !isProgram(service)) {
      const cure = script ? `a ${script.language} script returns its results, unless it has script.command` : "";
      yield invalidSpec(at, cure || "only a container or a script gives a result on stdout or at a path");
    }
    if ((chain || builtin) && (result.optional || result.default !== undefined))
      yield invalidSpec(at, "only a container or a script can have a result that is optional or has a default");
    if (/\/$|\0/.test(ifWritten(result.path) ?? "")) yield invalidSpec([...at, "path"], "must be the path of a file");
  }
  if (container && !container.command && needsLauncher(service)) {
    const why =
      "Baton starts the program itself to pick up its results or move its files, and cannot see the image's entrypoint";
    yield invalidSpec(["container", "command"], `is required: ${why}`);
  }
}

function whyNotReused(service: Service): string {
  if (service.sandbox) return "a sandbox serves one call only";
  if (isProgram(service) || (service.script?.language ?? "sh") === "sh")
    return "only a Node, TypeScript or Python function can serve many calls in one process";
  return "a worker's pod is the same for every call, so it can have neither a param's path nor $from in its spec";
}

function* bodyRules(service: Service): Generator<Problem> {
  const { script, container, warm, params = {} } = service;
  for (const [name, { path }] of script || container ? [] : Object.entries(params))
    if (path) yield invalidSpec(["params", name, "path"], "this service has no pod to put the file in");
  for (const [name, param] of script && !isProgram(service) ? Object.entries(params) : []) {
    const why = `a ${script?.language} script gets a file's path as its argument, unless it has script.command`;
    for (const field of holdsFiles(param) ? (["path", "mode"] as const) : [])
      if (param[field] !== undefined) yield invalidSpec(["params", name, field], why);
  }
  if (service.reuse && !canBeReused(service)) yield invalidSpec(["reuse"], whyNotReused(service));
  if (service.reuse && warm)
    yield invalidSpec(["warm"], "a service with reuse keeps its workers; raise reuse.idle instead");
  if (warm && !canStartAhead(service)) {
    const message = script?.language
      ? "warm pods start before their call, so they can have neither a param's path nor $from in the pod's spec"
      : "only a script with a language, or a program with a result from stdout or a path, can have warm pods; its pod must not depend on the call";
    yield invalidSpec(["warm"], message);
  }
}

/** What a sandboxed service may not have, beside the pod's settings. */
export const looseningProgramFields = (service: Service): Record<string, unknown> => ({
  "script.command": service.script?.command,
  "script.workingDir": service.script?.workingDir,
  "env with $from": service.env?.some(({ value }) => isComputed(value)),
  "a param's path": Object.values(service.params ?? {}).some(({ path }) => path),
  "a result from stdout or a path": Object.values(service.results ?? {}).some(hasSource),
});

export function* programRules(service: Service, path: Path): Generator<Problem> {
  for (const rules of [scriptRules, paramPathRules, resultRules, bodyRules])
    for (const problem of rules(service)) yield { ...problem, path: [...path, ...problem.path] };
}
