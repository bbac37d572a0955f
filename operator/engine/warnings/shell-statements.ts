// Enough of the shell's grammar to tell one command from the next. It never refuses a script.

export interface Statement {
  /** With quoted text and substitutions reduced to `_`. */
  outline: string;
  source: string;
}

const CLOSERS: Record<string, string> = { '"': '"', "`": "`", "$(": ")", "(": ")", "${": "}" };
const HERE_DOCUMENT = /<<-?[ \t]*["'\\]?([\w.-]+)["']?/y;

/** Where the quotation or substitution that starts here ends. If none starts, the same place. */
function endOfQuoted(script: string, start: number): number {
  const open: string[] = [];
  let at = start;
  do {
    const [character = "", inText] = [script[at], open.at(-1) === '"'];
    const opener = character === "$" ? script.slice(at, at + 2) : character;
    if (character === "\\") at += 2;
    else if (character === open.at(-1)) at += open.pop()?.length ?? 1;
    else if (character === "'" && !inText) at = script.indexOf("'", at + 1) + 1 || script.length;
    else if (CLOSERS[opener] && (opener !== "(" || open.at(-1) === ")")) {
      open.push(CLOSERS[opener]);
      at += opener.length;
    } else if (open.length > 0) at++;
  } while (open.length > 0 && at < script.length);
  return at;
}

function endOfLine(script: string, at: number): number {
  const end = script.indexOf("\n", at);
  return end < 0 ? script.length : end;
}

/** From the line break before a here-document to the one after its last line. */
function endOfHereDocument(script: string, from: number, delimiter: string): number {
  for (let at = from; at < script.length; ) {
    const start = at + 1;
    at = endOfLine(script, start);
    if (script.slice(start, at).trim() === delimiter) return at;
  }
  return script.length;
}

/** A script's statements. `;;` is one of its own, and commands joined by `&&`, `||` or `|` are one. */
export function statementsOf(script: string): Statement[] {
  const statements: Statement[] = [];
  const delimiters: string[] = [];
  let [outline, last, start] = ["", "", 0];
  const close = (end: number): void => {
    if (last) statements.push({ outline: outline.trim(), source: script.slice(start, end).trim() });
    [outline, last] = ["", ""];
  };
  const append = (text: string, at: number): void => {
    if (!last) start = at;
    outline += text;
    if (text.trim()) last = text;
  };
  for (let at = 0; at < script.length; at++) {
    const character = script[at] ?? "";
    const quotedUntil = endOfQuoted(script, at);
    HERE_DOCUMENT.lastIndex = at;
    const delimiter = character === "<" && script[at - 1] !== "<" ? HERE_DOCUMENT.exec(script)?.[1] : undefined;
    if (delimiter) delimiters.push(delimiter);
    if (quotedUntil > at) {
      append(script.startsWith("\\\n", at) ? " " : "_", at);
      at = quotedUntil - 1;
    } else if (character === "#" && /^[\s;]?$/.test(script[at - 1] ?? "")) at = endOfLine(script, at) - 1;
    else if (character === "\n") {
      if (last !== "|" && last !== "&&") close(at);
      for (const word of delimiters.splice(0)) at = endOfHereDocument(script, at, word);
    } else if (character === ";") {
      close(at);
      if (script[at + 1] === ";") statements.push({ outline: ";;", source: "" });
    } else if (script.startsWith("&&", at)) append("&&", at++);
    else append(character, at);
  }
  close(script.length);
  return statements;
}
