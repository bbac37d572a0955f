import { setFlagsFromString } from "node:v8";
import { runInNewContext } from "node:vm";

const COLLECT_EVERY_BYTES = 4 * 2 ** 20;

let collect: ((options: { type: "minor" }) => void) | undefined;
let uncollected = 0;

/**
 * Node makes a buffer for each read from a socket, and V8 lets some 64 MB of those pile up. A collection of the young
 * generation frees them, and takes well under a millisecond.
 */
export function discarded(bytes: number): void {
  uncollected += bytes;
  if (uncollected < COLLECT_EVERY_BYTES) return;
  uncollected = 0;
  if (!collect) {
    setFlagsFromString("--expose-gc");
    collect = runInNewContext("globalThis.gc") ?? (() => {});
  }
  collect?.({ type: "minor" });
}

const spare: WeakRef<ArrayBufferLike>[] = [];

/** A buffer for a part. The next upload takes those of the last, unless they have been collected. */
export function takeBuffer(size: number): Buffer {
  for (let next = spare.pop(); next; next = spare.pop()) {
    const memory = next.deref();
    if (memory?.byteLength === size) return Buffer.from(memory);
  }
  return Buffer.allocUnsafeSlow(size);
}

export function returnBuffer({ buffer }: Buffer): void {
  spare.push(new WeakRef(buffer));
}
