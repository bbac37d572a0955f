import type { Path } from "../../api/problems.ts";
import type { Service } from "../../api/resources.ts";
import type { Target } from "../catalog.ts";
import type { Site } from "./walk.ts";
import type { Warning } from "./warning.ts";

// Other engines paste values into text. Baton never does, so their placeholders reach the program as they are.

const NAME = String.raw`([A-Za-z_]\w{0,62})`;
const PREFIX = String.raw`(?:(?:inputs|workflow)\.parameters|(?:inputs\.)?params)\.`;
/** Argo's and Tekton's, which mean nothing in any language. */
const QUALIFIED = new RegExp(String.raw`\{\{ ?${PREFIX}${NAME} ?\}\}|\$\(${PREFIX}${NAME}\)`, "g");
const BRACES = new RegExp(String.raw`\{\{ ?${NAME} ?\}\}`, "g");
const REFERENCE = new RegExp(`^@${NAME}$`, "g");
const VARIABLE = new RegExp(String.raw`(?<![$\\])\$(?:\{${NAME}\}|${NAME})`, "g");
/** Kubernetes expands this from `env`. In a shell it runs a command. */
const EXPANSION = new RegExp(String.raw`(?<!\$)\$\(${NAME}\)`, "g");
const BARE_WORD = /(?<![-\w$]|\$\{|\$\(|\{\{ ?)\w+/g;

type Text = [path: Path, text: string, kind: "word" | "shell" | "code"];

const asText = (value: unknown): string => (typeof value === "string" ? value : "");

function textsOf({ container, script, env = [] }: Service): Text[] {
  const words = (["command", "args"] as const).flatMap((field) => {
    const list = (container ?? script)?.[field];
    const path = [container ? "container" : "script", field];
    return Array.isArray(list) ? list.map((word, at): [Path, string] => [[...path, at], asText(word)]) : [];
  });
  const isCode = (at: number): boolean =>
    /^-[a-z]{0,4}[ce]$/.test(words[at - 1]?.[1] ?? "") && /\s/.test(words[at]?.[1] ?? "");
  const texts = words.map(([path, text], at): Text => [path, text, isCode(at) ? "shell" : "word"]);
  if (container) texts.push([["container", "image"], asText(container.image), "word"]);
  if (script?.source) texts.push([["script", "source"], script.source, script.language === "sh" ? "shell" : "code"]);
  return [...texts, ...env.map(({ value }, at): Text => [["env", at, "value"], asText(value), "word"])];
}

function* found(text: string, forms: RegExp[]): Generator<[written: string, name: string]> {
  for (const form of forms) for (const match of text.matchAll(form)) yield [match[0], match[1] ?? match[2] ?? ""];
}

function suspects([, text, kind]: Text, { env = [], pod }: Service): [written: string, name: string][] {
  if (kind === "code") return [...found(text, [QUALIFIED])];
  // A shell script that also has the bare name probably sets a variable of it. The image may set one in capitals.
  const bare = new Set(kind === "shell" ? text.match(BARE_WORD) : []);
  const mayBeSet = (name: string): boolean =>
    bare.has(name) || !/[a-z]/.test(name) || pod?.envFrom !== undefined || env.some((other) => other.name === name);
  const variables = [...found(text, kind === "shell" ? [VARIABLE] : [VARIABLE, EXPANSION])];
  return [
    ...found(text, [QUALIFIED, REFERENCE]),
    ...found(text, [BRACES]).filter(([, name]) => !bare.has(name)),
    ...variables.filter(([, name]) => !mayBeSet(name)),
  ];
}

function cureFor(name: string, { script }: Service, [path, , kind]: Text): string {
  if (path[1] === "image") return `write {$from: ${name}} for the whole image, or join text as in "'repo:' + ${name}"`;
  if (kind === "word") return `write {$from: ${name}} for the whole ${path[0] === "env" ? "value" : "word"}`;
  if (script && !script.command && script.language !== "sh") return `use the function's argument ${name}`;
  return `read the file $BATON_ARGS/${name}, as in ${script ? "" : "sh -c with "}"$(cat "$BATON_ARGS/${name}")"`;
}

export function* placeholdersInService({ name: serviceName, service }: Target): Generator<Warning> {
  for (const text of service.params ? textsOf(service) : []) {
    const [path] = text;
    for (const [written, name] of new Map(suspects(text, service))) {
      if (!Object.hasOwn(service.params ?? {}, name)) continue;
      const message = `${written} is not replaced by the argument "${name}"; ${cureFor(name, service, text)}`;
      yield { code: "placeholder", path: ["spec", "services", serviceName, ...path], message };
    }
  }
}

/** Only a whole value counts: a longer text may be a template that the service fills in. */
export function* placeholdersInArgs({ step, path, known }: Site): Generator<Warning> {
  const given = (["args", "with"] as const).flatMap((field) =>
    Object.entries(step[field] ?? {}).map((entry) => [field, ...entry] as const),
  );
  for (const [field, arg, value] of given) {
    for (const [written, name] of typeof value === "string"
      ? found(value, [QUALIFIED, BRACES, VARIABLE, EXPANSION])
      : []) {
      if (written !== value || !(known.has(name) || name === step.forEach?.item)) continue;
      const message = `${written} is passed as text; write "@${name}" for the value`;
      yield { code: "placeholder", path: [...path, field, arg], message };
    }
  }
}
