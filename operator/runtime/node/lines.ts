import type { Readable } from "node:stream";

/** Calls `take` with each line that comes. `pending` is the start of the first. */
export function onLines(stream: Readable, take: (line: string) => void, pending = ""): void {
  let pieces = [pending];
  stream.setEncoding("utf8").on("data", (chunk: string) => {
    const lines = chunk.split("\n");
    const rest = lines.pop() ?? "";
    for (const line of lines) {
      const whole = pieces.join("") + line;
      pieces = [];
      take(whole);
    }
    pieces.push(rest);
  });
}
