import { codePositions } from "../../api/code-position.ts";
import type { Result, Service } from "../../api/resources.ts";
import { destinationOf, isText, withoutSlash } from "./artifacts.ts";
import { SHELLS } from "./code/shell.ts";
import type { Field } from "./field.ts";
import { podOf, podSpecOf } from "./pod.ts";
import type { Project } from "./project.ts";
import { claimNames } from "./settings.ts";
import { replaceTags, tagsIn } from "./tags.ts";
import type { Template } from "./template.ts";
import { asArgument, asSetting, fieldValue, literal, type Scope } from "./value.ts";
import { podScope } from "./variables.ts";
import { languageOf, RUN_LABEL, Words } from "./words.ts";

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

/** An image's name without its tag or digest. */
const repositoryOf = (image: string): string => image.replace(/(:[^/]*)?(@.*)?$/, "");

/** The container's `command`. Baton must start the program itself to run a script, move a file or pick up a result. */
function commandOf(main: Field, isNeeded: boolean, scope: Scope, { options }: Project): Field[] {
  const written = main.get("command").list();
  if (written.length > 0 || !isNeeded) return written;
  const field = main.get("image");
  const text = field.text() ?? "";
  const fixed = repositoryOf(replaceTags(text, tagsIn(text), () => "\0"));
  const images = fixed.includes("\0") ? fieldValue(field, scope).known : [tagsIn(text).length > 0 ? fixed : text];
  const found = images.map((image) => options.entrypoints?.get(image) ?? options.entrypoints?.get(repositoryOf(image)));
  const [first] = found;
  if (first && found.every((words) => String(words) === String(first))) return main.holding(first).list();
  const cure = images.length > 0 ? `, or give --entrypoint '${repositoryOf(images[0] ?? "")}=PROGRAM'` : "";
  field.refuse(`only the registry knows what this image runs; write its command${cure}`);
  return [];
}

/** `sh -c PATH` runs the source as a program of its own, which Baton's copy of it is not. */
function interpreterOf(words: Field[], source: string): Field[] {
  const written = words.map(({ value }) => value);
  const shell = written.findLastIndex((word) => SHELLS.test(String(word)));
  if (shell < 0 || !codePositions([...written, "PATH"]).includes(written.length)) return words;
  for (const word of words) word.take();
  const [, program, argument] = /^#![ \t]*(\S+)[ \t]*(.*)/.exec(source) ?? [];
  const named = program && words[0]?.holding([program, argument?.trim()].filter(Boolean) as string[]).list();
  return [...words.slice(0, shell), ...(named || words.slice(shell, shell + 1))];
}

/** Argo's executor gives a pod variables, labels and files of its own. */
function checkNeedsNoArgo(main: Field): void {
  const declared = main
    .get("env")
    .list()
    .map((variable) => variable.get("name").value);
  const pattern =
    /\bARGO_(TEMPLATE|NODE_ID|POD_NAME|POD_UID|WORKFLOW_NAME|WORKFLOW_UID|CONTAINER_NAME|DEADLINE)\b|(?<=\[')workflows\.argoproj\.io\/[\w-]+|\/var\/run\/argo\/|\/argo\/staging\//g;
  for (const name of new Set(JSON.stringify(main.value).replaceAll(RUN_LABEL, "").match(pattern)))
    if (!declared.includes(name))
      main.report.add(main.place, `only Argo gives a pod ${name}; pass what it needs in env, with $from`);
}

/** Argo writes an artifact into the volume that its path is on, where other pods and containers see it. */
function checkTextOutsideVolumes(template: Template, main: Field): void {
  const mounts = main
    .get("volumeMounts")
    .list()
    .map((mount) => `${mount.get("mountPath").value}/`.replace(/\/+$/, "/"));
  for (const [name, input] of template.declared("inputs", "artifacts")) {
    const path = input.get("path");
    if (isText(template, name, input) && mounts.some((mount) => String(path.value).startsWith(mount)))
      path.refuse(
        "raw text is mounted for this container alone, and not written into the volume; have the step copy it there",
      );
  }
}

export function programOf(template: Template, field: Field, project: Project): Service {
  const scope = podScope(template);
  const { spec, main } = podSpecOf(template, field);
  checkNeedsNoArgo(main);
  checkTextOutsideVolumes(template, main);
  const results = resultsOf(template, scope);
  const isScript = main.get("source").filled() !== undefined && template.definition.body === "script";
  const words = new Words(main, scope);
  const hasFiles = template.declared("inputs", "artifacts").some(([name, input]) => !isText(template, name, input));
  const command = commandOf(main, isScript || hasFiles || Object.keys(results).length > 0, scope, project);
  const image = asSetting(fieldValue(main.get("image"), scope));
  const workingDir = main.get("workingDir").filled() && asSetting(fieldValue(main.get("workingDir"), scope));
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
    body = { container: { image, ...words.commandLine(command, main.get("args").list()), workingDir } };
  }
  const pod = podOf(template, field, spec, main, scope);
  const env = words.env();
  spec.finish();
  return { results: Object.keys(results).length > 0 ? results : undefined, env, ...pod, ...body } as Service;
}
