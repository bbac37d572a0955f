import { lastAtOrBefore, Unreadable } from "./findings.ts";

// kubectl's parser takes things that YAML 1.2, and so js-yaml, refuses. Above all it ignores indentation inside brackets
// and quotes. This rewrites such text as strict YAML with the same meaning.

export interface Rewritten {
  text: string;
  /** Where an offset in `text` was in the original. */
  originalOffset(offset: number): number;
}

/** Puts `insert` in place of `remove` characters. */
type Edit = [at: number, remove: number, insert: string];

/** Indentation is added line by line, so a contrived file could grow without bound. */
const MOST_ADDED = 16_000_000;

const BLANKS = /[ \t]*/y;
const LINE_BREAK = /\r\n?|\n/y;
const REST_OF_LINE = /[^\r\n]*/y;
const DOCUMENT_MARK = /(---|\.\.\.)(?=[\s#]|$)/y;
const INDICATOR = /[-?:](?=\s|$)/y;
const ALIAS_KEY = /\*[\w-]+(?=:\s)/y;
const PROPERTY = /[&!][^\s,[\]{}]*/y;
const BLOCK_HEADER = /[|>][-+\d]{0,2}/y;
/** What ends unquoted text, outside brackets and inside them. */
const PLAIN_END = /:(?=\s|$)|[ \t]#|[\r\n]|$/g;
const FLOW_PLAIN_END = /:(?=\s|$)|(?<=\s)#|[,[\]{}\r\n]|$/g;

class Scanner {
  readonly edits: Edit[] = [];
  readonly #text: string;
  #at = 0;
  #lineStart = 0;
  #added = 0;
  /** The column of the key or dash whose value is being read. */
  #parent = -1;

  constructor(text: string) {
    this.#text = text;
    while (this.#at < text.length) this.#blockToken();
  }

  get #next(): string {
    return this.#text[this.#at] ?? "";
  }

  #take(pattern: RegExp): string | undefined {
    pattern.lastIndex = this.#at;
    const found = pattern.exec(this.#text)?.[0];
    this.#at += found?.length ?? 0;
    return found;
  }

  #skipTo(pattern: RegExp): void {
    pattern.lastIndex = this.#at;
    this.#at = pattern.exec(this.#text)?.index ?? this.#text.length;
  }

  #lineBreak(): boolean {
    if (!this.#take(LINE_BREAK)) return false;
    this.#lineStart = this.#at;
    return true;
  }

  /** js-yaml takes a tab anywhere before a bracket for indentation. */
  #separation(): void {
    const blanks = this.#take(BLANKS) ?? "";
    if (blanks.includes("\t")) this.edits.push([this.#at - blanks.length, blanks.length, " "]);
  }

  /** kubectl needs no space between a comment and the bracket or quote before it. */
  #comment(): boolean {
    if (this.#next !== "#") return false;
    if (/\S/.test(this.#text[this.#at - 1] ?? "")) this.edits.push([this.#at, 0, " "]);
    this.#take(REST_OF_LINE);
    return true;
  }

  #blockToken(): void {
    // Files that were joined with `---` may each begin with a byte-order mark.
    if (this.#parent < 0 && this.#take(/\ufeff/y)) {
      this.edits.push([this.#at - 1, 1, ""]);
      this.#lineStart = this.#at;
    }
    if (this.#at === this.#lineStart) this.#take(BLANKS);
    else this.#separation();
    const column = this.#at - this.#lineStart;
    if (this.#lineBreak() || this.#comment()) return;
    if (column === 0 && this.#take(DOCUMENT_MARK)) this.#parent = -1;
    else if (this.#take(INDICATOR)) this.#parent = column;
    else this.#blockNode(column);
  }

  #blockNode(column: number): void {
    while (this.#take(PROPERTY)) this.#take(BLANKS);
    if (/^[#\r\n]?$/.test(this.#next)) return;
    const isPlain = !/["'[{]/.test(this.#next);
    if (/[|>]/.test(this.#next) && column === this.#parent) this.edits.push([this.#at, 0, " "]);
    if (this.#take(BLOCK_HEADER)) this.#comment();
    else {
      if (this.#take(ALIAS_KEY)) this.edits.push([this.#at, 0, " "]);
      else if (isPlain) this.#skipTo(PLAIN_END);
      else this.#flowNode();
      this.#take(BLANKS);
      if (this.#next === ":") {
        this.#at++;
        this.#parent = column;
        return;
      }
    }
    if (isPlain) this.#skipText();
  }

  /** Passes the rest of a block scalar or of unquoted text, where brackets and quotes mean nothing. */
  #skipText(): void {
    this.#take(REST_OF_LINE);
    while (this.#lineBreak()) {
      const indent = this.#take(BLANKS)?.length ?? 0;
      if (/[^\r\n]/.test(this.#next) && indent <= Math.max(this.#parent, 0)) return;
      this.#take(REST_OF_LINE);
    }
  }

  /** Passes a line break inside brackets or quotes, and indents the line after it. */
  #continuation(): boolean {
    if (!this.#lineBreak()) return false;
    if (this.#take(DOCUMENT_MARK)) this.#at = this.#text.length;
    const lacking = this.#parent + 1 - (this.#take(/ */y)?.length ?? 0);
    if (lacking > 0 && this.#added < MOST_ADDED) {
      this.edits.push([this.#at, 0, " ".repeat(lacking)]);
      this.#added += lacking;
    }
    return true;
  }

  #neverClosed(offset: number): Unreadable {
    return new Unreadable(`not valid YAML: this ${this.#text[offset]} is never closed`, offset);
  }

  #flowNode(): void {
    const open: number[] = [];
    do {
      this.#separation();
      if (this.#next === "") throw this.#neverClosed(open.at(-1) ?? 0);
      if (this.#continuation() || this.#comment() || this.#take(PROPERTY) || this.#take(/[,:?]/y)) continue;
      if (/[[{]/.test(this.#next)) open.push(this.#at++);
      else if (this.#take(/[\]}]/y)) open.pop();
      else if (/["']/.test(this.#next)) this.#quoted();
      // A dash alone, as in `[cat, -]`, is text.
      else if (this.#take(/-(?=[,\]}])/y)) this.edits.push([this.#at - 1, 1, '"-"']);
      else {
        do this.#skipTo(FLOW_PLAIN_END);
        while (this.#continuation());
      }
    } while (open.length > 0);
  }

  #quoted(): void {
    const start = this.#at++;
    const quote = this.#text[start];
    for (;;) {
      this.#skipTo(quote === '"' ? /["\\\r\n]/g : /['\r\n]/g);
      if (this.#next === "") throw this.#neverClosed(start);
      if (this.#take(/\\'/y)) this.edits.push([this.#at - 2, 1, ""]);
      else if (!this.#continuation() && !this.#take(/''|\\[^\r\n]?/y)) break;
    }
    this.#at++;
  }
}

/** Throws Unreadable for a bracket or quote that is never closed. */
export function toStrictYaml(original: string): Rewritten {
  const pieces: string[] = [];
  /** For each stretch that was copied: where it starts in the new text, and where it came from. */
  const starts: number[] = [];
  const sources: number[] = [];
  let [from, length] = [0, 0];
  for (const [at, remove, insert] of [...new Scanner(original).edits, [original.length, 0, ""] as Edit]) {
    starts.push(length);
    sources.push(from);
    pieces.push(original.slice(from, at), insert);
    length += at - from + insert.length;
    from = at + remove;
  }
  return {
    text: pieces.join(""),
    originalOffset(offset) {
      const index = lastAtOrBefore(starts, offset);
      return Math.min((sources[index] ?? 0) + offset - (starts[index] ?? 0), sources[index + 1] ?? original.length);
    },
  };
}
