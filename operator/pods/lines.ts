import { StringDecoder } from "node:string_decoder";

export const LONGEST_LINE = 65_536;

/** Splits bytes into lines without their newline. An endless line is handed over in pieces, so memory stays bounded. */
export class LineSplitter {
  readonly #decoder = new StringDecoder();
  #rest = "";

  push(chunk: Buffer): string[] {
    const lines = (this.#rest + this.#decoder.write(chunk)).split("\n");
    this.#rest = lines.pop() ?? "";
    if (this.#rest.length > LONGEST_LINE) lines.push(...this.flush());
    return lines;
  }

  flush(): string[] {
    const rest = this.#rest;
    this.#rest = "";
    return rest === "" ? [] : [rest];
  }
}

export async function* linesOf(chunks: AsyncIterable<Buffer>): AsyncGenerator<string> {
  const splitter = new LineSplitter();
  for await (const chunk of chunks) yield* splitter.push(chunk);
  yield* splitter.flush();
}
