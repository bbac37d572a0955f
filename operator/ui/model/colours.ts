import Anser from "anser";
import { colouredText, plainText } from "../../api/plain-text.ts";

/** A stretch of a line in one style. Colours are "R, G, B". */
export interface Span {
  text: string;
  colour?: string;
  background?: string;
  decorations: string[];
}

/** Anser styles only what follows a code, so each line starts with one that changes nothing: the default font. */
const NO_CHANGE = "\x1b[10m";
// biome-ignore lint/suspicious/noControlCharactersInRegex: it matches the codes with colons, which Anser would leave as text
const WITH_COLONS = /\x1b\[[\d;]*:[\d;:]*m/g;

/** Reads one log's lines in order, since a colour lasts until it is changed. */
export class Colours {
  #parser: Anser | undefined;

  /** A line with no style has no spans. */
  read(line: string): { text: string; spans?: Span[] } {
    const coloured = colouredText(line);
    const text = plainText(coloured);
    if (text === coloured && !this.#parser) return { text };
    this.#parser ??= new Anser();
    const spans = this.#parser
      .ansiToJson(NO_CHANGE + coloured.replace(WITH_COLONS, ""), { remove_empty: true })
      .map(({ content, fg, bg, decorations }) => ({
        text: content,
        colour: fg ?? undefined,
        background: bg ?? undefined,
        decorations,
      }));
    const isStyled = spans.some(({ colour, background, decorations }) => colour || background || decorations.length);
    return isStyled ? { text, spans } : { text };
  }
}
