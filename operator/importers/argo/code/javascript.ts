import { type AnyNode, parse } from "acorn";
import {
  type Edit,
  IS_CODE,
  isEscaped,
  isJson,
  masked,
  type Place,
  piecesAround,
  type Rewrite,
  readAsSyntax,
} from "./place.ts";

const isNode = (value: unknown): value is AnyNode => typeof (value as AnyNode | null)?.type === "string";

/** The nodes that hold a place, innermost first. */
function nodesAround(node: AnyNode, place: Place): AnyNode[] {
  const children = Object.values(node).flat().filter(isNode);
  const child = children.find(({ start, end }) => start <= place.start && place.end <= end);
  return child ? [...nodesAround(child, place), node] : [node];
}

/** Whether any expression could stand where the node does. */
function isValue(node: AnyNode, parent: AnyNode | undefined): boolean {
  if (!parent || /^(Import|Export)(?!Default|Expression)|Pattern$/.test(parent.type) || "directive" in parent)
    return false;
  const roles = parent as unknown as Record<string, unknown>;
  if (!roles.computed && (roles.key === node || roles.property === node)) return false;
  const isTarget = parent.type === "AssignmentExpression" && parent.left === node;
  return !isTarget && ![roles.id, roles.callee, roles.label, ...((roles.params as unknown[]) ?? [])].includes(node);
}

const variable = (place: Place): string => `process.env.${place.variable}`;

function sumFor(code: string, string: AnyNode, parent: AnyNode | undefined, places: Place[]): Edit {
  const quote = code[string.start];
  const terms = piecesAround(code, string.start + 1, string.end - 1, places).flatMap((piece, at) => {
    const place = places[at];
    return [...(piece ? [`${quote}${piece}${quote}`] : []), ...(place ? [variable(place)] : [])];
  });
  const isBare = ["CallExpression", "VariableDeclarator", "Property", "ArrayExpression"].includes(parent?.type ?? "");
  const sum = terms.length === 1 || isBare ? terms.join(" + ") : `(${terms.join(" + ")})`;
  // A bracket at the start of a line would continue the statement before it.
  const isFirst = code.slice(code.lastIndexOf("\n", string.start) + 1, string.start).trim() === "";
  const text = isFirst && sum.startsWith("(") ? `String${sum}` : sum;
  return { start: string.start, end: string.end, text: /\w/.test(code[string.start - 1] ?? "") ? ` ${text}` : text };
}

export function rewriteJavaScript(code: string, places: readonly Place[]): Rewrite {
  const comments: { start: number; end: number }[] = [];
  let root: AnyNode;
  let hidesProcess = false;
  try {
    root = parse(masked(code, places), {
      ecmaVersion: "latest",
      allowAwaitOutsideFunction: true,
      allowImportExportEverywhere: true,
      allowReturnOutsideFunction: true,
      onComment: (_isBlock, _text, start, end) => comments.push({ start, end }),
      onToken: ({ start, end }) => {
        const isProcess = code.slice(start, end) === "process" && code[start - 1] !== ".";
        hidesProcess ||= isProcess && !/^\s*(\.|=\s*require\b|from\b)/.test(code.slice(end, end + 40));
      },
    });
  } catch (error) {
    const why = `the script cannot be parsed as JavaScript: ${(error as Error).message}`;
    return { edits: [], open: places.map((place) => ({ place, why })) };
  }

  const { edits, open }: Rewrite = { edits: [], open: [] };
  const sums = new Map<AnyNode, { parent: AnyNode | undefined; inside: Place[] }>();
  const rewrite = (place: Place): string | undefined => {
    const { start, end } = place;
    const syntaxIn = (syntax: RegExp): string | undefined => readAsSyntax(place, syntax, "JavaScript");
    if (comments.some((comment) => comment.start <= start && end <= comment.end)) return syntaxIn(/\n|\*\//);
    if (hidesProcess) return 'the script has a "process" of its own, which hides the environment';
    if (isEscaped(code, start)) return "a backslash escapes the value's first character";
    const [inner, parent, outer] = nodesAround(root, place);
    if (inner?.type === "TemplateElement" && outer?.type !== "TaggedTemplateExpression") {
      const why = syntaxIn(/[`\\\r]|\$\{/);
      if (!why) edits.push({ start, end, text: `\${${variable(place)}}` });
      return why;
    }
    if (!inner || !isValue(inner, parent)) return IS_CODE;
    if (inner.type === "Literal" && typeof inner.value === "string") {
      const why = syntaxIn(new RegExp(`[${code[inner.start]}\\\\\\r\\n]`));
      if (!why) sums.set(inner, { parent, inside: [...(sums.get(inner)?.inside ?? []), place] });
      return why;
    }
    const isOperand = inner.type === "Identifier" && inner.start === start && inner.end === end;
    if (!isOperand || parent?.type === "ExpressionStatement" || !place.values?.length || !place.values.every(isJson))
      return IS_CODE;
    edits.push({ start, end, text: `JSON.parse(${variable(place)})` });
    return undefined;
  };
  for (const place of places) {
    const why = rewrite(place);
    if (why) open.push({ place, why });
  }
  for (const [string, { parent, inside }] of sums) edits.push(sumFor(code, string, parent, inside));
  return { edits, open };
}
