import { codePositions } from "../../api/code-position.ts";
import type { Json, JsonObject } from "../../api/json.ts";
import { LIMITS } from "../../api/limits.ts";
import { type Language, passAsVariables } from "./code/index.ts";
import type { Field } from "./field.ts";
import { Names } from "./names.ts";
import { shownOf } from "./samples.ts";
import { replaceTags, tagsIn } from "./tags.ts";
import { asSetting, joined, partsOf, type Scope, settingOf, tagValue, type Value } from "./value.ts";

/** zsh is not among them: it does not split a variable into words, as it does pasted text. */
const LANGUAGES: [RegExp, Language][] = [
  [/^(a|ba|da|k)?sh$/, "sh"],
  [/^(python|pypy)[\d.]*$/, "python"],
  [/^(node|nodejs)$/, "javascript"],
];
/** What the kubelet acts on in a word or a variable. */
const EXPANDED = /\$\$|\$\([A-Za-z_][\w.-]*\)/;
/** How a pod of Argo's asks for its workflow's name. */
export const RUN_LABEL = "metadata.labels['workflows.argoproj.io/workflow']";
const FILE_PATH = /^(inputs\.artifacts|outputs\.\w+)\..+\.path$/;

/** The language of the last interpreter among some words. */
export const languageOf = (words: readonly unknown[]): Language | undefined =>
  words.flatMap((word) => LANGUAGES.find(([name]) => name.test(String(word).replace(/^.*\//, "")))?.[1] ?? []).at(-1);

/** A container's command line, code and variables, with Argo's tags taken out. */
export class Words {
  /** The variables that carry values into code. They come first, so that the others can refer to them. */
  readonly #carriers = new Map<string, JsonObject>();
  readonly #container: Field;
  readonly #scope: Scope;
  readonly #names: Names;
  readonly #declared: unknown[];

  constructor(container: Field, scope: Scope) {
    this.#container = container;
    this.#scope = scope;
    this.#declared = container
      .get("env")
      .list()
      .map((variable) => variable.get("name").value);
    this.#names = new Names(JSON.stringify(container.value ?? null).match(/PARAM_\w+/g) ?? []);
  }

  #carrier(value: Value, body: string): string {
    const wish = body.startsWith("=") ? "value" : body.replace(/^(inputs|workflow)\.parameters\./, "");
    const name = this.#names.of(value.podField ?? value.cel, `PARAM_${wish.toUpperCase()}`);
    const source: JsonObject = value.podField
      ? { valueFrom: { fieldRef: { fieldPath: value.podField } } }
      : { value: asSetting(value) };
    this.#carriers.set(name, { name, ...source });
    return name;
  }

  /** Argo pastes a value before the kubelet looks for `$(NAME)`, and Baton's values are never expanded. */
  #checkNotExpanded(values: readonly Value[], field: Field): void {
    const expanded = values
      .flatMap((value) => (value.literal === undefined ? shownOf(value) : []))
      .find((text) => text.includes("$$") || this.#declared.some((name) => text.includes(`$(${name})`)));
    if (expanded)
      field.refuse(
        `Kubernetes expands the value ${JSON.stringify(expanded)} once Argo has pasted it; write that part out here`,
      );
  }

  /** One word, or a variable's value. */
  word(field: Field): Json {
    const text = field.text() ?? "";
    const parts = partsOf(text, field, this.#scope);
    const whole = joined(parts);
    this.#checkNotExpanded(parts, field);
    const needsKubelet = parts.some((part) => part.podField || EXPANDED.test(part.literal ?? ""));
    if (parts.length === 1 || !(needsKubelet || whole.cel.length > LIMITS.expressionCharacters))
      return asSetting(whole);
    return replaceTags(text, tagsIn(text), (tag, at) => `$(${this.#carrier(parts[2 * at + 1] as Value, tag.body)})`);
  }

  code(field: Field, language: Language | undefined): string {
    const written = field.text() ?? "";
    // A file's path is the same in every call, so it is pasted as Argo does it.
    const text = replaceTags(written, tagsIn(written), (tag) => {
      const path = FILE_PATH.test(tag.body) ? tagValue(tag, field, this.#scope).literal : undefined;
      return path ?? written.slice(tag.start, tag.end);
    });
    const tags = tagsIn(text);
    if (tags.length === 0) return text;
    if (!language)
      return (
        field.refuse("Argo pastes values into this code, whose language cannot be rewritten; pass them in env") ?? text
      );
    const places = tags
      .map((tag) => ({ ...tag, value: tagValue(tag, field, this.#scope) }))
      .filter(({ value }) => !value.literal?.startsWith("{{"));
    const { code, open } = passAsVariables(
      language,
      text,
      places.map((place) => ({
        ...place,
        variable: this.#carrier(place.value, place.body),
        values: shownOf(place.value),
      })),
    );
    for (const { place, why } of open) {
      // A block's first line comes after its key.
      const line = (field.place.line ?? 0) + (text.includes("\n") ? text.slice(0, place.start).split("\n").length : 0);
      field.report.add(
        { ...field.place, line },
        `{{${place.body}}}: ${why}; have the code read the variable ${place.variable}`,
      );
    }
    return code;
  }

  /** `command` and `args`, for a program whose command line is all of it. */
  commandLine(command: readonly Field[], args: readonly Field[]): { command?: Json[]; args?: Json[] } {
    const fields = [...command, ...args];
    const written = fields.map(({ value }) => value);
    const positions = codePositions(written);
    const words = fields.map((field, at) =>
      positions.includes(at) ? this.code(field, languageOf(written.slice(0, at))) : this.word(field),
    );
    const some = (list: Json[]): Json[] | undefined => (list.length > 0 ? list : undefined);
    return { command: some(words.slice(0, command.length)), args: some(words.slice(command.length)) };
  }

  /** Call this last. */
  env(): JsonObject[] | undefined {
    const own = this.#container
      .get("env")
      .list()
      .map((variable): JsonObject => {
        const [name, value, from] = [variable.get("name"), variable.get("value"), variable.get("valueFrom")];
        if (tagsIn(name.text() ?? "").length > 0) name.refuse("a variable's name cannot be computed; write it out");
        if (from.get("fieldRef", "fieldPath").value === RUN_LABEL) {
          from.take();
          return { name: name.value ?? "", value: { $from: "run.id" } };
        }
        return {
          name: name.value ?? "",
          ...(from.present ? { valueFrom: settingOf(from, this.#scope) ?? null } : { value: this.word(value) }),
        };
      });
    const all = [...this.#carriers.values(), ...own];
    return all.length > 0 ? all : undefined;
  }
}
