const MIB = 1024 * 1024;

// The first three are S3's own limits, which the folder store keeps too.
export const MAX_PARTS = 10_000;
export const MIN_PART_BYTES = 5 * MIB;
export const MAX_PART_BYTES = 5 * 1024 * MIB;
export const MAX_FILE_BYTES = 5 * 1024 * 1024 * MIB;

/** How long an address is good for. A transfer that has begun by then goes on. */
export const ADDRESS_SECONDS = 900;

/** Small enough to hold in memory while a stream of unknown length is sent. */
const USUAL_PART_BYTES = 16 * MIB;

export const partSizeFor = (size = 0): number => Math.max(USUAL_PART_BYTES, Math.ceil(size / MAX_PARTS / MIB) * MIB);

/**
 * Cuts a stream into parts of `size` bytes and a last one that may be shorter. An empty stream gives one empty part.
 * All parts share one buffer, so each lasts only until the next is asked for.
 */
export async function* inParts(chunks: AsyncIterable<Uint8Array> | Iterable<Uint8Array>, size: number) {
  let buffer = Buffer.alloc(0);
  let filled = 0;
  for await (let chunk of chunks) {
    while (chunk.length > 0) {
      if (filled === size) {
        yield { bytes: buffer, isLast: false };
        filled = 0;
      }
      const piece = chunk.subarray(0, size - filled);
      // Most contents come in one small chunk, and need no more room than that.
      if (filled + piece.length > buffer.length) buffer = Buffer.concat([buffer], filled === 0 ? piece.length : size);
      buffer.set(piece, filled);
      filled += piece.length;
      chunk = chunk.subarray(piece.length);
    }
  }
  yield { bytes: buffer.subarray(0, filled), isLast: true };
}
