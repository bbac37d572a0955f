/** Why an expression cannot be turned into CEL. */
export class Untranslatable extends Error {}

export interface Token {
  kind: "name" | "number" | "string" | "symbol" | "end";
  text: string;
  at: number;
}

const TOKEN = new RegExp(
  [
    String.raw`(?<skip>\s+|//.*|/\*[^]*?\*/)`,
    String.raw`(?<number>0[xob][\da-fA-F_]+|\d[\d_]*(?:\.(?!\.)[\d_]*)?(?:[eE][+-]?\d+)?|\.\d+)`,
    String.raw`(?<name>[\p{L}_$][\p{L}\d_$]*|[#@]\w*)`,
    String.raw`(?<string>"(?:[^"\\\n]|\\.)*"|'(?:[^'\\\n]|\\.)*'|\x60[^\x60]*\x60)`,
    String.raw`(?<symbol>\?\.(?!\d)|\?\?|\.\.|\*\*|&&|\|\||[=!<>]=|[-+*/%^!<>|?:;,.=()[\]{}])`,
  ].join("|"),
  "uy",
);
const ESCAPES: Record<string, string> = { a: "\x07", b: "\b", f: "\f", n: "\n", r: "\r", t: "\t", v: "\v" };

function unquote(literal: string): string {
  const body = literal.slice(1, -1);
  if (literal.startsWith("`")) return body;
  return body.replace(/\\(x[0-7][\da-fA-F]|u[\da-fA-F]{4}|U000[\da-fA-F]{5}|.)/g, (whole, rest: string) => {
    if (rest.length > 1) return String.fromCodePoint(Number.parseInt(rest.slice(1), 16));
    const meaning = rest === "\\" || rest === literal[0] ? rest : ESCAPES[rest];
    if (meaning === undefined) throw new Untranslatable(`the expression has the unknown escape ${whole}`);
    return meaning;
  });
}

export function tokensOf(source: string): Token[] {
  const tokens: Token[] = [];
  for (let at = 0; at < source.length; at = TOKEN.lastIndex) {
    TOKEN.lastIndex = at;
    const [kind, text] = Object.entries(TOKEN.exec(source)?.groups ?? {}).find(([, found]) => found) ?? [];
    if (!text)
      throw new Untranslatable(`the expression cannot be read at ${JSON.stringify(source.slice(at, at + 20))}`);
    if (kind !== "skip")
      tokens.push({ kind: kind as Token["kind"], text: kind === "string" ? unquote(text) : text, at });
  }
  return [...tokens, { kind: "end", text: "", at: source.length }];
}
