import { createReadStream } from "node:fs";
import { stat } from "node:fs/promises";
import { basename, resolve } from "node:path";
import type { FileHandle } from "../../api/files.ts";
import type { Kube } from "../../kube/port.ts";
import { archiveOf, listFolder, TransferError } from "../../runtime/node/transfer/index.ts";
import { discarded } from "../../runtime/node/transfer/memory.ts";
import { keepNamedFile } from "../../state/named-files.ts";
import type { FileStore } from "../../store/file-store.ts";
import type { TransferOptions, WriteOptions } from "./files.ts";
import type { Way } from "./way.ts";

type Chunks = AsyncIterable<Uint8Array> | Iterable<Uint8Array>;

async function* watched(chunks: Chunks, { signal, onProgress }: TransferOptions): AsyncGenerator<Buffer> {
  let moved = 0;
  for await (const chunk of chunks) {
    signal?.throwIfAborted();
    yield Buffer.from(chunk.buffer, chunk.byteOffset, chunk.length);
    moved += chunk.length;
    discarded(chunk.length);
    onProgress?.(moved);
  }
}

/** For a process that holds the store itself: a local run, or the operator's run API. */
export function byStore(kube: Kube, namespace: string, store: FileStore): Way {
  async function write(chunks: Chunks, options: WriteOptions): Promise<FileHandle> {
    const { name, size, folder, keep } = options;
    const file = await store.put(namespace, watched(chunks, options), { name, size, folder });
    return keep ? keepNamedFile({ kube, store }, namespace, keep, file) : file;
  }
  return {
    write,
    async upload(path, options) {
      const [name, before] = [basename(resolve(path)), await stat(path)];
      if (before.isDirectory()) return write(archiveOf(path, listFolder(path)), { ...options, name, folder: true });
      async function* unchanged(): AsyncGenerator<Buffer> {
        yield* createReadStream(path);
        const { size, mtimeMs } = await stat(path);
        if (size !== before.size || mtimeMs !== before.mtimeMs)
          throw new TransferError("FileCorrupt", `${path} changed while it was being uploaded`);
      }
      return write(unchanged(), { ...options, name, size: before.size });
    },
    async fetch(file, sink, options) {
      for await (const chunk of watched(store.get(namespace, file), options)) await sink(chunk);
    },
    async close() {},
  };
}
