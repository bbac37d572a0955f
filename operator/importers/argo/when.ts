import type { Field } from "./field.ts";
import { shownOf } from "./samples.ts";
import { type Tag, tagsIn } from "./tags.ts";
import { expression, grouped, joined, literal, partsOf, quote, type Scope, tagValue, type Value } from "./value.ts";

// Argo pastes values into `when`, and has govaluate read the outcome with every variable taken for a string.

class Unclear extends Error {}

type Token = { operator: string } | { cel: string };

const OPERATOR = /^(==|!=|>=|<=|=~|!~|&&|\|\||\*\*|[-+*/%<>!(),])/;
const NUMBER = /^\d*\.?\d+$/;
/** One token of govaluate's, whatever is around it. */
const SINGLE = /^\s*([\p{L}\p{N}_.-]*|"[^"']*"|'[^"']*')\s*$/u;
/** From the loosest to the tightest. */
const LEVELS = [["||"], ["&&"], ["==", "!=", ">", ">=", "<", "<=", "=~", "!~", "in"], ["+", "-"], ["*", "/"]];

function word(text: string): string {
  if (text === "true" || text === "false") return text;
  if (NUMBER.test(text)) return Number.isInteger(Number(text)) ? `${Number(text)}.0` : String(Number(text));
  if (/^\p{L}[\p{L}\p{N}_]*$/u.test(text)) return quote(text);
  throw new Unclear(`Argo cannot read ${text} without quotes`);
}

class Reader {
  readonly #tokens: Token[] = [];
  #at = 0;

  constructor(text: string, field: Field, scope: Scope) {
    const tags = new Map(tagsIn(text).map((tag) => [tag.start, tag]));
    /** Where a run of tags, and of characters that pass the test, ends. */
    const endOf = (start: number, isPart: (character: string) => boolean): number => {
      let end = start;
      while (tags.has(end) || (end < text.length && isPart(text[end] as string)))
        end = tags.get(end)?.end ?? end + (text[end] === "\\" ? 2 : 1);
      return end;
    };
    for (let at = 0; at < text.length; ) {
      const character = text[at] as string;
      const operator = OPERATOR.exec(text.slice(at))?.[0];
      let end = at + (operator?.length ?? 1);
      if (operator) this.#tokens.push({ operator });
      else if (`"'`.includes(character)) {
        // Either quote ends a string, whichever began it.
        end = endOf(at + 1, (inner) => !`"'`.includes(inner)) + 1;
        if (end > text.length) throw new Unclear("a quote is not closed");
        const parts = partsOf(text.slice(at + 1, end - 1), field, scope);
        const unescaped = parts.map((part, index) =>
          index % 2 ? part : literal(part.literal?.replace(/\\(.)/gs, "$1") ?? ""),
        );
        this.#tokens.push({ cel: grouped(joined(unescaped).cel) });
      } else if (/\S/.test(character)) {
        end = endOf(at, (inner) => /[\p{L}\p{N}_.]/u.test(inner));
        if (end === at) throw new Unclear(`it has "${character}"`);
        this.#bare(text.slice(at, end), joined(partsOf(text.slice(at, end), field, scope)));
      }
      at = end;
    }
  }

  #bare(text: string, value: Value): void {
    const code = shownOf(value).find((known) => !SINGLE.test(known));
    if (/^in$/i.test(text)) this.#tokens.push({ operator: "in" });
    else if (tagsIn(text).length === 0) this.#tokens.push({ cel: word(text) });
    else if (code !== undefined) throw new Unclear(`Argo pastes ${quote(code)} into it, and reads that as code`);
    else this.#tokens.push({ cel: value.isWord ? grouped(value.cel) : `scalar(${value.cel})` });
  }

  #take(...operators: string[]): string | undefined {
    const token = this.#tokens[this.#at];
    if (!token || !("operator" in token) || !operators.includes(token.operator)) return undefined;
    this.#at++;
    return token.operator;
  }

  #list(): string[] {
    const items = [this.#binary(0)];
    while (this.#take(",")) items.push(this.#binary(0));
    if (!this.#take(")")) throw new Unclear("a parenthesis is not closed");
    return items;
  }

  #operand(): string {
    const prefix = this.#take("!", "-");
    if (prefix) return prefix + this.#operand();
    if (this.#take("(")) {
      const items = this.#list();
      return items.length === 1 ? `(${items[0]})` : `[${items.join(", ")}]`;
    }
    const token = this.#tokens[this.#at++];
    if (token && "cel" in token) return token.cel;
    throw new Unclear(token ? `a value is missing before ${token.operator}` : "a value is missing at its end");
  }

  #binary(level: number): string {
    const operators = LEVELS[level];
    if (!operators) return this.#operand();
    let left = this.#binary(level + 1);
    for (let operator = this.#take(...operators); operator; operator = this.#take(...operators)) {
      const right = this.#binary(level + 1);
      if (operator === "-" && right.startsWith('"')) throw new Unclear("Argo reads a dash outside quotes as a minus");
      const isText = (cel: string): boolean => !/^(-?\d|true$|false$|scalar\(|[[(!])/.test(cel);
      // Text never equals a number or a boolean, which CEL's checker takes for a mistake.
      if (/^[=!]=$/.test(operator) && isText(left) !== isText(right) && !`${left}${right}`.includes("scalar("))
        left = `dyn(${left})`;
      left = operator.endsWith("~")
        ? `${operator === "!~" ? "!" : ""}${grouped(left)}.matches(${right})`
        : `${left} ${operator} ${right}`;
    }
    return left;
  }

  read(): string {
    const cel = this.#binary(0);
    const extra = this.#tokens[this.#at];
    if (extra)
      throw new Unclear("operator" in extra ? `it has ${extra.operator} there` : "two values follow each other");
    return cel;
  }
}

/** A step's `when` as CEL. */
export function whenOf(field: Field, scope: Scope): string | undefined {
  const text = field.text()?.trim();
  if (!text) return undefined;
  const [tag] = tagsIn(text) as [Tag | undefined];
  if (tag?.end === text.length && tag.start === 0 && tag.body.startsWith("=") && !tag.nested) {
    const result = expression(tag.body.slice(1), field, scope);
    if (!result || result.type === "boolean") return result?.cel;
    return `scalar(${tagValue(tag, field, scope).cel})`;
  }
  try {
    return new Reader(text, field, scope).read();
  } catch (error) {
    if (!(error instanceof Unclear)) throw error;
    return field.refuse(`when cannot be imported: ${error.message}; write it in CEL`);
  }
}
