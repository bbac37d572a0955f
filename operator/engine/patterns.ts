import { RE2JS } from "re2js";

// A pattern is RE2, as in CEL. One that only JavaScript can read, such as a lookahead, is left to JavaScript.

export interface Pattern {
  test(text: string): boolean;
}

/** JavaScript's "any character". RE2 would read on to the next `]`. */
const ANY_CHARACTER = /\[\^\][*+?{]/;
/** What JavaScript would silently take for plain letters. */
const RE2_ONLY = /\[:\^?[a-z]+:\]|\\[pPAzQ]|\\x\{/;

/** Other syntax, and characters, on which the two disagree. */
const READ_DIFFERENTLY = /\[\^?\]|\\a|[^ -~]/;
const MATCHED_DIFFERENTLY = /[^\t\n -~]/;
/** The RE2 library would use up an expression's time on a text several times this long. */
const LONG_TEXT = 50_000;

function inJavaScript(source: string, unescaped: string): RegExp | undefined {
  try {
    return RE2_ONLY.test(unescaped) ? undefined : new RegExp(source);
  } catch {
    return undefined;
  }
}

/** Throws if the pattern is neither. */
export function compilePattern(source: string): Pattern {
  const unescaped = source.replace(/\\[\\[]/g, "");
  const native = inJavaScript(source, unescaped);
  if (native && ANY_CHARACTER.test(unescaped)) return native;
  try {
    const re2 = RE2JS.compile(source);
    if (!native || READ_DIFFERENTLY.test(unescaped)) return re2;
    return { test: (text) => (text.length > LONG_TEXT && !MATCHED_DIFFERENTLY.test(text) ? native : re2).test(text) };
  } catch (error) {
    if (native) return native;
    const reason = (error as Error).message.replace(/^error parsing regexp: /, "");
    throw new Error(`${JSON.stringify(source)} is not an RE2 pattern: ${reason}`);
  }
}
