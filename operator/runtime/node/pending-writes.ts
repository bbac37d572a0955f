import type { Transform } from "node:stream";

type Compressor = Transform & { _handle?: { buffer?: unknown } };

const FILE_REQUEST = /^(FSReq|(FileHandle)?CloseReq)/;
const EXIT_SECONDS = 30;

/** Node lists no request for compression, so the streams themselves are watched. */
function watchCompressors(open: Set<Compressor>): void {
  const { Gzip }: { Gzip: { prototype: object } } = require("node:zlib");
  let base = Gzip.prototype as Transform;
  while (!Object.hasOwn(base, "_transform")) base = Object.getPrototypeOf(base);
  const { _transform } = base;
  base._transform = function (this: Compressor, ...args) {
    if (!open.has(this)) open.add(this.once("close", () => open.delete(this)));
    _transform.apply(this, args);
  };
}

/** One whose output nobody reads would never finish. */
const isCompressing = (stream: Compressor): boolean =>
  Boolean(stream._handle?.buffer) && stream.readableLength < stream.readableHighWaterMark;

/**
 * Node itself would finish the writes that a script began and did not await. The returned function waits for those,
 * but not for timers or sockets, and throws if they take too long.
 */
export function watchWrites({ compression }: { compression: boolean }): () => Promise<void> {
  const compressors = new Set<Compressor>();
  const seconds = Number(/^0*[1-9]\d*$/.exec(process.env.BATON_EXIT_SECONDS ?? "")?.[0] ?? EXIT_SECONDS);
  // The script may replace the globals, as fake timers do.
  const { setImmediate, setTimeout } = globalThis;
  if (compression) watchCompressors(compressors);
  const isBusy = (): boolean =>
    process.getActiveResourcesInfo().some((kind) => FILE_REQUEST.test(kind)) || [...compressors].some(isCompressing);

  return async () => {
    const deadline = process.uptime() + seconds;
    // This turn of the event loop also brings out a rejection that nobody handled.
    await new Promise((resolve) => setImmediate(resolve));
    while (isBusy()) {
      if (process.uptime() > deadline) {
        throw new Error(
          `The script returned, but its files were still busy ${seconds}s later. Await them, or set BATON_EXIT_SECONDS in env to allow more`,
        );
      }
      await new Promise((resolve) => setTimeout(resolve, 1));
    }
  };
}
