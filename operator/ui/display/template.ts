import Mustache from "mustache";
import { isJsonObject, type Json, type JsonObject, own } from "../../api/json.ts";
import { plainText } from "../model/format.ts";

// Sections over lists multiply, so a short template could otherwise hang the page.
const MOST_TAGS = 20_000;
const MOST_CHARACTERS = 200_000;

const print = (value: Json): string => (Array.isArray(value) ? value.map(plainText).join(", ") : plainText(value));

function member(value: Json | undefined, key: string): Json | undefined {
  const hasMembers = Array.isArray(value) || isJsonObject(value);
  return hasMembers ? own(value as JsonObject, key) : undefined;
}

/** Finds only the values' own keys, where Mustache's would find and call their methods. */
class Values extends Mustache.Context {
  override push(view: Json): Values {
    return new Values(view, this);
  }

  override lookup(name: string): Json | undefined {
    if (name === ".") return this.view;
    const found = name.split(".").reduce<Json | undefined>(member, this.view);
    return found === undefined ? this.parent?.lookup(name) : found;
  }
}

class BoundedWriter extends Mustache.Writer {
  #tags = 0;
  #characters = 0;

  override renderTokens(...args: Parameters<Mustache.Writer["renderTokens"]>): string {
    this.#tags += args[0].length + 1;
    if (this.#tags > MOST_TAGS) throw new Error("it repeats too much");
    return super.renderTokens(...args);
  }

  override escapedValue(token: string[], context: Mustache.Context): string {
    const value: Json | undefined = context.lookup(token[1] ?? "");
    return value === undefined || value === null ? "" : Mustache.escape(this.#counted(print(value)));
  }

  /** A value is never markup, even in triple braces. */
  override unescapedValue(token: string[], context: Mustache.Context): string {
    return this.escapedValue(token, context);
  }

  override rawValue(token: string[]): string {
    return this.#counted(token[1] ?? "");
  }

  #counted(text: string): string {
    this.#characters += text.length;
    if (this.#characters > MOST_CHARACTERS) throw new Error("its output is too long");
    return text;
  }
}

/** The HTML of a `display.html` template. It throws when the template is malformed or too costly. */
export const fillTemplate = (template: string, values: JsonObject): string =>
  new BoundedWriter().render(template, new Values(values));
