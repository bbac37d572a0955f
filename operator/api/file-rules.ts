import { posix } from "node:path";
import { hasFiles } from "./bundles.ts";
import { holdsFiles } from "./files.ts";
import { own } from "./json.ts";
import { sha256 } from "./names.ts";
import { invalidSpec, type Path, type Problem } from "./problems.ts";
import type { LibrarySpec, Service } from "./resources.ts";

// The rules for files, bundles and packages.

const staysInside = (path: string): boolean => !/^(\/|\.\.(\/|$))/.test(posix.normalize(path)) && !path.includes("\0");

function* codeRules({ script }: Service): Generator<Problem> {
  if (!script) return;
  const { source, bundle, language, command } = script;
  if (source === undefined && !bundle) yield invalidSpec(["script", "source"], "is required");
  if (source !== undefined && bundle)
    yield invalidSpec(["script", "bundle"], "a script has source or bundle, not both");
  for (const field of command || language === "sh" ? (["bundle", "packages"] as const) : []) {
    if (script[field])
      yield invalidSpec(["script", field], `only a Python, Node or TypeScript script without command takes ${field}`);
  }
  const outside = "must be a relative path that stays inside the bundle";
  if (bundle && !staysInside(bundle.main)) yield invalidSpec(["script", "bundle", "main"], outside);
  for (const [at, root] of (bundle?.roots ?? []).entries())
    if (!staysInside(root)) yield invalidSpec(["script", "bundle", "roots", at], outside);
}

function* declarationRules({ params = {}, results = {} }: Service): Generator<Problem> {
  for (const [name, param] of Object.entries(params)) {
    const at = ["params", name];
    if (!holdsFiles(param)) {
      for (const field of ["fetch", "mode"] as const)
        if (param[field] !== undefined)
          yield invalidSpec([...at, field], `only a file, or a list of files, takes ${field}`);
    } else if (name === "*") yield invalidSpec(at, '"*" stands for many values; declare each file by its name');
    else if (param.enum) yield invalidSpec([...at, "enum"], "a file takes no enum");
  }
  for (const [name, result] of Object.entries(results)) {
    const isEmpty = result.default === undefined || result.default === null || JSON.stringify(result.default) === "[]";
    if (holdsFiles(result) && !isEmpty)
      yield invalidSpec(["results", name, "default"], "a file's default can only be null, or [] for a list");
  }
}

export function* fileRules(service: Service, path: Path): Generator<Problem> {
  for (const rules of [codeRules, declarationRules])
    for (const problem of rules(service)) yield { ...problem, path: [...path, ...problem.path] };
}

/** A sandbox has no network, so it cannot reach the store. */
export const looseningFileFields = (service: Service): Record<string, unknown> => ({
  "a file as a param or a result": hasFiles(service),
  "script.bundle": service.script?.bundle,
  "script.packages": service.script?.packages,
});

/** Each bundle is what its name says, and each script finds its own in the object that defines it. */
export function* bundleRules({ bundles, services = {} }: Partial<LibrarySpec>, path: Path): Generator<Problem> {
  for (const [hash, text] of Object.entries(bundles ?? {})) {
    if (sha256(Buffer.from(text, "base64")) !== hash)
      yield invalidSpec(
        [...path, "bundles", hash],
        "does not have the SHA-256 that names it; render the project again",
      );
  }
  for (const [name, { script }] of Object.entries(services)) {
    if (script?.bundle && !script.bundle.stored && own(bundles, script.bundle.sha256) === undefined)
      yield invalidSpec(
        [...path, "services", name, "script", "bundle", "sha256"],
        "is not among this object's bundles",
      );
  }
}
