import { parser } from "@lezer/python";
import {
  type Edit,
  IS_CODE,
  isEscaped,
  masked,
  type Place,
  piecesAround,
  type Rewrite,
  readAsSyntax,
} from "./place.ts";

type Tree = ReturnType<typeof parser.parse>;
type Node = Tree["topNode"];

const STRINGS = ["String", "FormatString"];
const LITERAL_NODES = new Set(
  "Script ExpressionStatement Number String Boolean None ArrayExpression DictionaryExpression TupleExpression UnaryExpression ArithOp [ ] { } ( ) , :".split(
    " ",
  ),
);
/** Where a sum needs no brackets. */
const LOOSE = new Set(["ArgList", "AssignStatement", "ReturnStatement", "ArrayExpression", "ParenthesizedExpression"]);

function nodesOf(tree: Tree): Node[] {
  const nodes: Node[] = [];
  tree.iterate({ enter: ({ node }) => void nodes.push(node) });
  return nodes;
}

const ancestors = (node: Node | null): Node[] => (node ? [node, ...ancestors(node.parent)] : []);

function isLiteral(value: string): boolean {
  const tree = parser.parse(value.trim());
  const isOne = tree.topNode.getChildren("ExpressionStatement").length === 1;
  const isBareTuple = tree.topNode.firstChild?.getChild(",");
  return isOne && !isBareTuple && nodesOf(tree).every(({ name }) => LITERAL_NODES.has(name));
}

function quoting(code: string, { from, to }: Node): { prefix: string; quote: string } {
  const [, prefix = "", quote = '"'] = /^(\w*)("""|'''|"|')/.exec(code.slice(from, to)) ?? [];
  return { prefix, quote };
}

function problemInString(code: string, string: Node, place: Place): string | undefined {
  const { prefix, quote } = quoting(code, string);
  if (isEscaped(code, place.start)) return "a backslash escapes the value's first character";
  const syntax = [
    quote.length === 3 ? `${quote}|${quote[0]}$` : `${quote}|\\n`,
    /r/i.test(prefix) ? "\\\\$" : "\\\\",
    "\\r",
    ...(/f/i.test(prefix) ? ["[{}]"] : []),
  ];
  return readAsSyntax(place, new RegExp(syntax.join("|")), "Python");
}

/** One string literal as the terms of a sum. */
function termsOf(code: string, string: Node, places: Place[], environ: string): string[] {
  const { prefix, quote } = quoting(code, string);
  const isBytes = /b/i.test(prefix);
  const pieces = piecesAround(code, string.from + prefix.length + quote.length, string.to - quote.length, places);
  return pieces.flatMap((piece, at) => {
    // A piece cannot end in the character that closes it.
    let end = piece.length;
    while (piece[end - 1] === quote[0] && !isEscaped(piece, end - 1)) end--;
    const other = quote[0] === '"' ? "'" : '"';
    const place = places[at];
    return [
      ...(end > 0 ? [prefix + quote + piece.slice(0, end) + quote] : []),
      ...(end < piece.length ? [`${isBytes ? "b" : ""}${other}${piece.slice(end)}${other}`] : []),
      ...(place ? [`${environ}["${place.variable}"]${isBytes ? ".encode()" : ""}`] : []),
    ];
  });
}

function sumFor(code: string, whole: Node, places: Place[], environ: string): Edit {
  const strings = STRINGS.includes(whole.name)
    ? [whole]
    : STRINGS.flatMap((name) => whole.getChildren(name)).toSorted((a, b) => a.from - b.from);
  const terms = strings.flatMap((string) => {
    const inside = places.filter(({ start }) => string.from <= start && start < string.to);
    return inside.length > 0 ? termsOf(code, string, inside, environ) : [code.slice(string.from, string.to)];
  });
  const sum = terms.join(" + ");
  const isBare = terms.length === 1 || LOOSE.has(whole.parent?.name ?? "");
  // In `return"text"`, a name in place of the string needs a space.
  const gap = /\w/.test(code[whole.from - 1] ?? "") ? " " : "";
  return { start: whole.from, end: whole.to, text: gap + (isBare ? sum : `(${sum})`) };
}

/** Where an import may go: after the comments, the docstring and `from __future__`. */
function importOffset(code: string, tree: Tree, firstEdit: number): number {
  for (let node = tree.topNode.firstChild; node; node = node.nextSibling) {
    const isDocstring =
      node.name === "ExpressionStatement" && node.firstChild?.name === "String" && node.to <= firstEdit;
    const isFuture = /^from\s+__future__\b/.test(code.slice(node.from, node.to));
    if (node.name !== "Comment" && !isDocstring && !isFuture) return node.from;
  }
  return 0;
}

export function rewritePython(code: string, places: readonly Place[]): Rewrite {
  const tree = parser.parse(masked(code, places));
  const nodes = nodesOf(tree);
  const error = nodes.find(({ type }) => type.isError);
  if (error) {
    const why = `the script cannot be parsed as Python at its line ${code.slice(0, error.from).split("\n").length}`;
    return { edits: [], open: places.map((place) => ({ place, why })) };
  }
  const taken = new Set(
    nodes.filter(({ name }) => name === "VariableName").map(({ from, to }) => code.slice(from, to)),
  );
  const imports = new Set<string>();
  const imported = (module: string, name: string): string => {
    let alias = name;
    while (taken.has(alias)) alias += "_";
    imports.add(`from ${module} import ${name}${alias === name ? "" : ` as ${alias}`}\n`);
    return alias;
  };

  const { edits, open }: Rewrite = { edits: [], open: [] };
  const sums = new Map<number, { whole: Node; inside: Place[] }>();
  const rewrite = (place: Place): string | undefined => {
    const around = ancestors(tree.resolveInner(place.start, 1)).filter(({ to }) => to >= place.end);
    const [inner] = around;
    if (inner?.name === "Comment") return readAsSyntax(place, /\n/, "Python");
    if (!inner || around.some(({ name }) => name === "FormatReplacement" || name.endsWith("Pattern"))) return IS_CODE;
    if (STRINGS.includes(inner.name)) {
      const why = problemInString(code, inner, place);
      if (why) return why;
      const whole = inner.parent?.name === "ContinuedString" ? inner.parent : inner;
      sums.set(whole.from, { whole, inside: [...(sums.get(whole.from)?.inside ?? []), place] });
      return undefined;
    }
    const isOperand = inner.name === "VariableName" && inner.from === place.start && inner.to === place.end;
    const bindsTighter = /^\s*(\*\*|\.|\(|=[^=])/.test(code.slice(place.end));
    if (!isOperand || bindsTighter || !place.values?.length || !place.values.every(isLiteral)) return IS_CODE;
    const text = `${imported("ast", "literal_eval")}(${imported("os", "environ")}["${place.variable}"])`;
    edits.push({ start: place.start, end: place.end, text });
    return undefined;
  };
  for (const place of places) {
    const why = rewrite(place);
    if (why) open.push({ place, why });
  }
  for (const { whole, inside } of sums.values()) edits.push(sumFor(code, whole, inside, imported("os", "environ")));
  const at = importOffset(code, tree, Math.min(...edits.map(({ start }) => start)));
  return { edits: [{ start: at, end: at, text: [...imports].sort().join("") }, ...edits], open };
}
