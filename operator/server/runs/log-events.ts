import { setImmediate as nextTurn } from "node:timers/promises";
import type { LogLine } from "../../runs/logs.ts";
import type { Events } from "./streams.ts";
import type { LogBatch } from "./wire.ts";

const BATCH_CHARACTERS = 65_536;

/** `start`, and then lines in batches: those of one attempt that are ready at once go together. A gap's mark goes alone. */
export async function* logEvents(lines: AsyncIterable<LogLine>): Events {
  yield ["start", {}];
  const reading = lines[Symbol.asyncIterator]();
  let next = reading.next();
  try {
    for (let read = await next; !read.done; read = await next) {
      const { text, time, gap, ...source } = read.value;
      const batch: LogBatch = { ...source, lines: [text], times: time === undefined ? undefined : [time] };
      const pause = nextTurn(undefined);
      for (let size = text.length; ; ) {
        next = reading.next();
        // A failure is thrown when `next` is awaited again, after this batch has gone out.
        const line: LogLine | undefined = (await Promise.race([next.catch(() => undefined), pause]))?.value;
        if (line?.task !== source.task || line.attempt !== source.attempt || size > BATCH_CHARACTERS) break;
        if (gap || line.gap || !line.time !== !time) break;
        batch.lines.push(line.text);
        if (line.time) batch.times?.push(line.time);
        size += line.text.length + (line.time?.length ?? 0) + 1;
      }
      yield ["lines", batch];
    }
  } finally {
    // Not awaited: it queues behind a read that ends only when the stream's signal aborts.
    reading.return?.().catch(() => {});
  }
}
