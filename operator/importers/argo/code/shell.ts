import { type Command, forEachChild, type HereDoc, parse, type SyntaxNode, type Word } from "unbash";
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

// What the shell acts on in pasted text, but not in the value of a variable.
const IN_WORD = /["'\\$`;&|<>()\n]|(^|\s)[#~]|[:=]~(\/|$)|\{[^{}]*(,|\.\.)[^{}]*\}/;
const IN_ONE_WORD = new RegExp(`${IN_WORD.source}|\\s`);
const IN_HERE_DOCUMENT = /`|\$[\w{([@*#?$!-]|\$$|\\([\\$`\n]|$)/;
const IN_DOUBLE_QUOTES = new RegExp(`${IN_HERE_DOCUMENT.source}|"`);

export const SHELLS = /(^|\/)(a|ba|da|k|z)?sh$/;

interface Script {
  code: string;
  /** With another IFS, an unquoted variable is no longer split as pasted text is. */
  setsIfs: boolean;
}

/** The nodes that hold a place, innermost first. */
function nodesAround(node: SyntaxNode, place: Place): SyntaxNode[] {
  // Offsets inside backticks with escapes are those of another text.
  if (node.type === "Script" && node.source !== undefined) return [];
  let inner: SyntaxNode[] = [];
  // A here-document's body lies past the end of its command, so every child is searched.
  forEachChild(node, (child) => {
    if (inner.length === 0) inner = nodesAround(child, place);
  });
  return inner.length > 0 || (node.pos <= place.start && place.end <= node.end) ? [...inner, node] : [];
}

function allNodes(node: SyntaxNode): SyntaxNode[] {
  const found = [node];
  forEachChild(node, (child) => found.push(...allNodes(child)));
  return found;
}

function setsIfs(node: SyntaxNode): boolean {
  if (node.type === "For") return node.name.value === "IFS";
  if (node.type !== "Command") return false;
  const lasting = node.name ? node.args : node.prefix;
  return lasting.some((part) => part.type === "Assignment" && part.name === "IFS");
}

/** Whether a command runs the word as a script. */
function runsAsCode({ name, args }: Command, word: Word, place: Place): boolean {
  const isWhole = word.value.trim().length === place.end - place.start;
  const isFlag = place.values?.length && place.values.every((value) => value === "true" || value === "false");
  if (word === name) return isWhole && word.pos === place.start && !isFlag;
  if (name?.value === "eval") return isWhole;
  const before = args[args.indexOf(word) - 1];
  return isWhole && SHELLS.test(name?.value ?? "") && /^-\w*c$/.test(before?.text ?? "");
}

type Verdict = string | { text: string } | { quoted: SyntaxNode } | { hereDocument: HereDoc } | undefined;

const syntaxIn = (place: Place, syntax: RegExp): string | undefined => readAsSyntax(place, syntax, "the shell");
const expansion = ({ variable }: Place): string => `\${${variable}}`;

function inHereDocument(document: HereDoc, place: Place): Verdict {
  const { value = "", quoted } = document.delimiter ?? {};
  const endsIt = place.values?.some((text) => text.split("\n").includes(value));
  if (endsIt) return "a value holds the word that ends this here-document";
  const lostTabs = document.operator === "<<-" ? syntaxIn(place, /^\t/m) : undefined;
  if (!quoted) return lostTabs ?? syntaxIn(place, IN_HERE_DOCUMENT) ?? { text: expansion(place) };
  return (
    lostTabs ?? (/^[\w.-]+$/.test(value) ? { hereDocument: document } : "this here-document's end needs its quotes")
  );
}

function inUnquotedWord(parent: SyntaxNode | undefined, place: Place, script: Script): Verdict {
  const isSplit = ["Command", "For", "Select", "ArrayValue"].includes(parent?.type ?? "");
  const why = syntaxIn(place, isSplit ? IN_WORD : IN_ONE_WORD);
  if (why) return why;
  if (/[<>]/.test(script.code[place.end] ?? "") && /\s/.test(script.code[place.start - 1] ?? ""))
    return "a number pasted here would name a file descriptor";
  if (/(^|[\s=:])~[\w-]*$/.test(script.code.slice(0, place.start).slice(-40)))
    return "the shell expands ~ before variables; write $HOME";
  if (!isSplit || !script.setsIfs) return { text: expansion(place) };
  const areWords = place.values?.length && place.values.every((value) => /^[^\s*?[]+$/.test(value));
  return areWords
    ? { text: `"${expansion(place)}"` }
    : "the script sets IFS, so a variable is split otherwise than text";
}

function verdictOn(place: Place, nodes: SyntaxNode[], script: Script): Verdict {
  const scriptAt = nodes.findIndex(({ type }) => type === "Script");
  const own = nodes.slice(0, Math.max(scriptAt, 0)).filter(({ type }) => type !== "Literal" && type !== "Glob");
  const [inner, outer] = own;
  const has = (type: SyntaxNode["type"]): boolean => own.some((node) => node.type === type);
  const lineBefore = script.code.slice(script.code.lastIndexOf("\n", place.start) + 1, place.start);
  const isInText = has("Word") || has("HereDoc") || has("ArithmeticWord") || has("Assignment");
  if (!isInText) return /(^|[\s;])#/.test(lineBefore) ? syntaxIn(place, /\n/) : IS_CODE;

  const word = own.find((node) => node.type === "Word");
  const parent = word && own[own.indexOf(word) + 1];
  if (word && parent?.type === "Command" && runsAsCode(parent, word, place)) return IS_CODE;
  if (word && parent && "name" in parent && parent.name === word && parent.type !== "Command") return IS_CODE;
  if (has("BraceExpansion")) return "the shell expands braces before variables; use seq or a list";
  const inBackticks = nodes.some((node) => node.type === "CommandExpansion" && node.text.startsWith("`"));
  const why = inBackticks ? syntaxIn(place, /[`\\]/) : undefined;
  if (why) return why;

  if (inner?.type === "SingleQuoted")
    return has("ParameterExpansion") ? IS_CODE : (syntaxIn(place, /'/) ?? { quoted: inner });
  const isLiteralDocument = outer?.type === "HereDoc" && outer.delimiter?.quoted;
  if (isEscaped(script.code, place.start) && !isLiteralDocument)
    return "a backslash escapes the value's first character";
  switch (inner?.type) {
    case "AnsiCQuoted":
      return syntaxIn(place, /['\\]/) ?? { quoted: inner };
    case "DoubleQuoted":
    case "LocaleString":
      return syntaxIn(place, IN_DOUBLE_QUOTES) ?? { text: expansion(place) };
    case "HereDocBody":
      return inHereDocument(outer as HereDoc, place);
    case "ArithmeticWord":
      return syntaxIn(place, /[^\w\s+*/%.-]/) ?? { text: expansion(place) };
    case "Word":
      if (has("ParameterExpansion")) return syntaxIn(place, /["'\\$`}/~]/) ?? { text: expansion(place) };
      return inUnquotedWord(parent, place, script);
    case "SimpleExpansion":
    case "ParameterExpansion":
    case "Assignment":
      return "the value is part of a variable's name";
    default:
      return IS_CODE;
  }
}

/** Closes the quotes around each place. */
function splitQuotes(code: string, { type, pos, end }: SyntaxNode, places: Place[]): Edit {
  const opening = type === "AnsiCQuoted" ? "$'" : "'";
  const pieces = piecesAround(code, pos + opening.length, end - 1, places);
  const parts = pieces.map((piece, at) => {
    const place = places[at];
    return (piece && `${opening}${piece}'`) + (place ? `"${expansion(place)}"` : "");
  });
  return { start: pos, end, text: parts.join("") };
}

/** Takes the quotes off the delimiter, so that variables are expanded, and escapes all else that then would be. */
function openHereDocument(code: string, { delimiter, body }: HereDoc, places: Place[]): Edit[] {
  const parts = piecesAround(code, body.pos, body.end, places).map((piece, at) => {
    const place = places[at];
    return piece.replace(/[\\$`]/g, "\\$&") + (place ? expansion(place) : "");
  });
  return [
    ...(delimiter ? [{ start: delimiter.pos, end: delimiter.end, text: delimiter.value }] : []),
    { start: body.pos, end: body.end, text: parts.join("") },
  ];
}

export function rewriteShell(code: string, places: readonly Place[]): Rewrite {
  const root = parse(masked(code, places));
  const nodes = allNodes(root);
  const [error] = nodes.flatMap((node) => (node.type === "Script" && "errors" in node ? (node.errors ?? []) : []));
  if (error)
    return {
      edits: [],
      open: places.map((place) => ({ place, why: `the script cannot be parsed: ${error.message}` })),
    };

  const script = { code, setsIfs: nodes.some(setsIfs) };
  const { edits, open }: Rewrite = { edits: [], open: [] };
  const groups = new Map<SyntaxNode, Place[]>();
  for (const place of places) {
    const verdict = verdictOn(place, nodesAround(root, place), script);
    if (verdict === undefined) continue;
    if (typeof verdict === "string") open.push({ place, why: verdict });
    else if ("text" in verdict) edits.push({ start: place.start, end: place.end, text: verdict.text });
    else {
      const node = "quoted" in verdict ? verdict.quoted : verdict.hereDocument;
      groups.set(node, [...(groups.get(node) ?? []), place]);
    }
  }
  for (const [node, inside] of groups)
    edits.push(...(node.type === "HereDoc" ? openHereDocument(code, node, inside) : [splitQuotes(code, node, inside)]));
  return { edits, open };
}
