import type { Result, Service } from "../../api/resources.ts";
import { destinationOf, isText, withoutSlash } from "./artifacts.ts";
import type { Field } from "./field.ts";
import { podOf, podSpecOf } from "./pod.ts";
import type { Project } from "./project.ts";
import { claimNames } from "./settings.ts";
import type { Template } from "./template.ts";
import { asArgument, asSetting, fieldValue, literal, onlyValue, type Scope } from "./value.ts";
import { podScope } from "./variables.ts";
import { languageOf, Words } from "./words.ts";

// A container or script template as a service with a pod.

const SOURCE_PATH = "/baton-script/source";

/** The outputs that the program itself leaves. The others are written in the template, or copied to a bucket. */
function resultsOf(template: Template, scope: Scope): Record<string, Result> {
  const results = new Map<string, Result>();
  if (template.outputs.has("result")) results.set("result", { type: "string", stdout: true });
  for (const kind of ["parameters", "artifacts"] as const) {
    for (const [name, field] of template.declared("outputs", kind)) {
      const path = kind === "parameters" ? field.get("valueFrom", "path") : field.get("path");
      if (kind === "artifacts") destinationOf(field);
      if (!path.present) continue;
      field.get("value").take();
      const result: Result = {
        type: kind === "parameters" ? "string" : "file",
        description: field.get("description").text(),
        path: asSetting(withoutSlash(fieldValue(path, scope))) as string,
        default: kind === "parameters" ? field.get("valueFrom", "default").text() : undefined,
        optional: field.get("optional").flag() || undefined,
      };
      if (String(result.default).includes("{{"))
        field
          .get("valueFrom", "default")
          .refuse("a result's default cannot be computed; have the program always write the file");
      for (const key of [`${kind}.${name}`, `workflow.outputs.${kind}.${field.get("globalName").text()}`])
        results.set(key, result);
    }
  }
  return Object.fromEntries(
    [...template.outputs].flatMap(([key, { name }]) => (results.has(key) ? [[name, results.get(key) as Result]] : [])),
  );
}

/** The container's `command`. Baton must start the program itself to run a script, move a file or pick up a result. */
function commandOf(main: Field, isNeeded: boolean, scope: Scope, { options }: Project): Field[] {
  const written = main.get("command").list();
  if (written.length > 0 || (!isNeeded && !options.entrypoints?.size)) return written;
  const image = onlyValue(main.get("image"), scope);
  const known = image === undefined ? undefined : options.entrypoints?.get(image);
  if (!known && isNeeded)
    main.report.add(
      main.get("image").place,
      `only the registry knows what this image runs; write command, or give --entrypoint '${image ?? "IMAGE"}=PROGRAM'`,
    );
  return known ? main.holding(known).list() : [];
}

/** `sh -c PATH` runs the source as a program of its own, which Baton's copy of it is not. */
function interpreterOf(words: Field[], source: string): Field[] {
  const [shell, option] = words.slice(-2);
  if (!shell || !option || languageOf([shell.value]) !== "sh" || !/^-[a-z]*c[a-z]*$/.test(String(option.value)))
    return words;
  for (const word of words) word.take();
  const [, program, argument] = /^#![ \t]*(\S+)[ \t]*(.*)/.exec(source) ?? [];
  return program ? shell.holding([program, argument?.trim()].filter(Boolean) as string[]).list() : words.slice(0, -1);
}

export function programOf(template: Template, field: Field, project: Project): Service {
  const scope = podScope(template);
  const { spec, main } = podSpecOf(template, field);
  const results = resultsOf(template, scope);
  const isScript = template.definition.body === "script" && !main.get("source").empty;
  const words = new Words(main, scope);
  const hasFiles = template.declared("inputs", "artifacts").some(([name, input]) => !isText(template, name, input));
  const command = commandOf(main, isScript || hasFiles || Object.keys(results).length > 0, scope, project);
  const image = asSetting(fieldValue(main.get("image"), scope));
  const workingDir = main.get("workingDir").empty
    ? void main.get("workingDir").take()
    : asSetting(fieldValue(main.get("workingDir"), scope));
  let body: object;
  if (isScript) {
    // Argo puts the source's path after the args.
    const interpreter = interpreterOf([...command, ...main.get("args").list()], String(main.get("source").value));
    const line = interpreter.map((word) => words.word(word));
    const source = words.code(main.get("source"), languageOf(interpreter.map(({ value }) => value)));
    body = { script: { image, command: line.length > 0 ? line : ["sh"], workingDir, source } };
    // In a run with a workspace a script starts there, and a container where its image says.
    if (workingDir === undefined && template.settings && claimNames(template.settings).length > 0) {
      const param = { type: "string", path: SOURCE_PATH, default: asArgument(literal(source)) };
      body = {
        params: { [template.names.of("source", "script_source")]: param },
        container: { image, command: [...line, SOURCE_PATH] },
      };
    }
  } else {
    main.get("source").empty && main.get("source").take();
    body = { container: { image, ...words.commandLine(command, main.get("args").list()), workingDir } };
  }
  const pod = podOf(template, field, spec, main, scope);
  const env = words.env();
  spec.finish();
  return { results: Object.keys(results).length > 0 ? results : undefined, env, ...pod, ...body } as Service;
}
