import { type Token, tokensOf, Untranslatable } from "./tokens.ts";

// The grammar of expr-lang, which Argo uses for `{{= }}` and `expression`.

export type Node =
  | { is: "constant"; value: string | bigint | number | boolean | null }
  | { is: "name"; name: string }
  | { is: "member"; of: Node; key: Node; optional: boolean }
  | { is: "slice"; of: Node; from: Node | undefined; to: Node | undefined }
  | { is: "call"; callee: Node; args: Node[] }
  | { is: "unary"; operator: string; operand: Node }
  | { is: "binary"; operator: string; left: Node; right: Node }
  | { is: "choice"; test: Node; yes: Node; no: Node }
  | { is: "list"; items: Node[] }
  | { is: "map"; entries: [Node, Node][] }
  | { is: "let"; name: string; value: Node; body: Node };

const BINDING = new Map(
  (
    [
      [10, "or ||"],
      [15, "and &&"],
      [20, "== != < > <= >= in matches contains startsWith endsWith"],
      [25, ".."],
      [30, "+ -"],
      [60, "* / %"],
      [100, "** ^"],
      [500, "??"],
    ] as const
  ).flatMap(([power, operators]) => operators.split(" ").map((operator) => [operator, power] as const)),
);
const ORDERINGS = ["<", ">", "<=", ">="];
const SPELLED: Record<string, string> = { or: "||", and: "&&", not: "!", "^": "**" };
const WORDS = new Map([
  ["true", true],
  ["false", false],
  ["nil", null],
]);
/** Their second argument is evaluated for each item, which it calls `#`. */
export const PREDICATES = new Set("all any one none map filter find findLast count".split(" "));
const MOST_DEPTH = 100;

const constant = (value: string | bigint | number | boolean | null): Node => ({ is: "constant", value });

class Parser {
  private at = 0;
  private depth = 0;
  private readonly tokens: Token[];

  constructor(tokens: Token[]) {
    this.tokens = tokens;
  }

  whole(): Node {
    const node = this.expression();
    if (this.peek().kind !== "end") this.unexpected();
    return node;
  }

  private peek(ahead = 0): Token {
    return this.tokens[Math.min(this.at + ahead, this.tokens.length - 1)] as Token;
  }

  private sees(text: string, ahead = 0): boolean {
    return this.peek(ahead).kind !== "string" && this.peek(ahead).text === text;
  }

  private take(text: string): boolean {
    const isThere = this.sees(text);
    if (isThere) this.at++;
    return isThere;
  }

  private need(text: string): void {
    if (!this.take(text)) this.unexpected();
  }

  private unexpected(): never {
    const { kind, text, at } = this.peek();
    const what = kind === "end" ? "ends too soon" : `has an unexpected ${JSON.stringify(text)} at character ${at + 1}`;
    throw new Untranslatable(`the expression ${what}`);
  }

  private word(): string {
    if (this.peek().kind !== "name") this.unexpected();
    return (this.tokens[this.at++] as Token).text;
  }

  private until<T>(closing: string, item: (index: number) => T): T[] {
    const items: T[] = [];
    while (!this.take(closing)) {
      items.push(item(items.length));
      if (!this.sees(closing)) this.need(",");
    }
    return items;
  }

  private within(opening: string, closing: string): Node {
    this.need(opening);
    const node = this.expression();
    this.need(closing);
    return node;
  }

  private expression(): Node {
    if (this.take("let")) {
      const name = this.word();
      this.need("=");
      const value = this.expression();
      this.need(";");
      return { is: "let", name, value, body: this.expression() };
    }
    if (this.take("if")) {
      const [test, yes] = [this.expression(), this.within("{", "}")];
      this.need("else");
      return { is: "choice", test, yes, no: this.sees("if") ? this.expression() : this.within("{", "}") };
    }
    let test = this.binary(0);
    while (this.take("|")) {
      const callee: Node = { is: "name", name: this.word() };
      this.need("(");
      test = this.binary(0, this.call(callee, [test]));
    }
    if (!this.take("?")) return test;
    const yes = this.sees(":") ? test : this.expression();
    this.need(":");
    return { is: "choice", test, yes, no: this.expression() };
  }

  private binary(least: number, first?: Node): Node {
    if (++this.depth > MOST_DEPTH) throw new Untranslatable(`the expression nests deeper than ${MOST_DEPTH} levels`);
    let left = first ?? this.unary();
    let ordered: Node | undefined;
    for (;;) {
      const isNegated = this.sees("not");
      const { kind, text } = this.peek(isNegated ? 1 : 0);
      const power = kind === "string" ? undefined : BINDING.get(text);
      if (power === undefined || power < least) break;
      this.at += isNegated ? 2 : 1;
      const operator = SPELLED[text] ?? text;
      const right = this.binary(operator === "**" ? power : power + 1);
      // `a < b < c` means `a < b && b < c`.
      const chained: Node | undefined = ORDERINGS.includes(operator) ? ordered : undefined;
      const joined: Node = { is: "binary", operator, left: chained ?? left, right };
      if (chained) left = { is: "binary", operator: "&&", left, right: joined };
      else left = isNegated ? { is: "unary", operator: "!", operand: joined } : joined;
      ordered = ORDERINGS.includes(operator) ? right : undefined;
    }
    this.depth--;
    return left;
  }

  private unary(): Node {
    if (this.take("not") || this.take("!")) return { is: "unary", operator: "!", operand: this.binary(50) };
    if (this.take("-")) return { is: "unary", operator: "-", operand: this.binary(90) };
    return this.take("+") ? this.binary(90) : this.postfix(this.primary());
  }

  private primary(): Node {
    const { kind, text } = this.peek();
    if (this.sees("(")) return this.within("(", ")");
    if (this.sees(".")) return { is: "name", name: "#" };
    if (this.take("[")) return { is: "list", items: this.until("]", () => this.expression()) };
    if (this.take("{")) return { is: "map", entries: this.until("}", () => this.entry()) };
    if (kind === "symbol" || kind === "end") this.unexpected();
    this.at++;
    if (kind === "string") return constant(text);
    if (kind === "name") return WORDS.has(text) ? constant(WORDS.get(text) ?? null) : { is: "name", name: text };
    const digits = text.replaceAll("_", "");
    if (/^(\d+|0x[\da-f]+|0o[0-7]+|0b[01]+)$/i.test(digits)) return constant(BigInt(digits));
    if (!Number.isFinite(Number(digits))) throw new Untranslatable(`${text} is not a number`);
    return constant(Number(digits));
  }

  private entry(): [Node, Node] {
    const key = this.sees("(") ? this.within("(", ")") : constant(this.tokens[this.at++]?.text ?? "");
    this.need(":");
    return [key, this.expression()];
  }

  private call(callee: Node, piped: Node[]): Node {
    const isPredicate = (index: number): boolean =>
      callee.is === "name" && PREDICATES.has(callee.name) && index + piped.length === 1;
    const args = this.until(")", (index) =>
      isPredicate(index) && this.sees("{") ? this.within("{", "}") : this.expression(),
    );
    return { is: "call", callee, args: [...piped, ...args] };
  }

  private index(of: Node, optional: boolean): Node {
    const from = this.sees(":") ? undefined : this.expression();
    if (from && this.take("]")) return { is: "member", of, key: from, optional };
    this.need(":");
    const to = this.sees("]") ? undefined : this.expression();
    this.need("]");
    return { is: "slice", of, from, to };
  }

  private postfix(first: Node): Node {
    let node = first;
    for (;;) {
      const optional = this.take("?.");
      if (this.take("[")) node = this.index(node, optional);
      else if (optional || this.take(".")) node = { is: "member", of: node, key: constant(this.word()), optional };
      else if (this.take("(")) node = this.call(node, []);
      else return node;
    }
  }
}

export const parse = (source: string): Node => new Parser(tokensOf(source)).whole();
