import { ApiError } from "./port.ts";

/** A kubelet has already sent its 200 when it finds a log gone, so its error is the whole body, with no newline. */
const LOG_IS_GONE =
  /^(unable to retrieve container logs for \S+:\/\/\w+|failed to (try resolving symlinks in path|open log file) "\/.*)$/;

/** Passes a log on, but throws what the kubelet says in place of one. */
export async function* failIfMissing(chunks: AsyncIterable<Buffer>): AsyncGenerator<Buffer> {
  let held: Buffer | undefined;
  let isFirst = true;
  for await (const chunk of chunks) {
    if (held) yield held;
    held = isFirst && !chunk.includes("\n") && LOG_IS_GONE.test(chunk.toString()) ? chunk : undefined;
    isFirst = false;
    if (!held) yield chunk;
  }
  if (held) throw new ApiError(404, "NotFound", held.toString());
}
