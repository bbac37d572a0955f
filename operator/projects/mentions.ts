import { posix } from "node:path";

const STRING = /"[^"\n]*"|'[^'\n]*'|`[^`\n]*`/g;

/** The names that a program's strings could be used to open. */
export class Mentions {
  readonly #names = new Set<string>();
  readonly #endings = new Set<string>();

  add(source: string): void {
    // A quote may hide a string within another, as in f"{load('a.csv')}".
    for (const [text] of source.normalize().matchAll(STRING)) {
      for (const part of text.split(/["'`/\\]/)) {
        this.#names.add(part);
        const ending = /(?:^|[*}]|%s)(\.\w+)$/.exec(part)?.[1];
        if (ending) this.#endings.add(ending);
      }
    }
  }

  /** As in `"rates.csv"` or `"sql/daily.sql"`. */
  names(path: string): boolean {
    return this.#names.has(posix.basename(path).normalize());
  }

  /** As in `"*.sql"` or `f"{name}.sql"`. */
  matches(path: string): boolean {
    return this.#endings.has(posix.extname(path));
  }
}
