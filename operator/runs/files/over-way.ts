import { once } from "node:events";
import { lstatSync } from "node:fs";
import { PassThrough } from "node:stream";
import type { FileHandle } from "../../api/files.ts";
import type { Kube } from "../../kube/port.ts";
import { FILE_NAME, handleIn, namedFileConfigMap, UNUSED_SINCE } from "../../state/named-files.ts";
import { Refusal } from "../refusal.ts";
import type { Files, ReadOptions } from "./files.ts";
import type { Way } from "./way.ts";

async function* read(way: () => Promise<Way>, file: FileHandle, options: ReadOptions): AsyncGenerator<Buffer> {
  let wanted = options.first !== undefined && options.first < file.size ? options.first : Number.POSITIVE_INFINITY;
  if (wanted === 0) return;
  const leaving = new AbortController();
  const signal = AbortSignal.any([leaving.signal, ...(options.signal ? [options.signal] : [])]);
  const queue = new PassThrough({ objectMode: true, highWaterMark: 4 });
  const sink = (chunk: Buffer): unknown => queue.write(chunk) || once(queue, "drain", { signal });
  (await way()).fetch(file, sink, { ...options, signal }).then(
    () => queue.end(),
    (error) => queue.destroy(error),
  );
  try {
    for await (const chunk of queue as AsyncIterable<Buffer>) {
      yield chunk.subarray(0, Math.min(wanted, chunk.length));
      wanted -= chunk.length;
      if (wanted <= 0) return;
    }
  } finally {
    leaving.abort();
  }
}

/** `open` is called once, for the first transfer. */
export function filesOver(kube: Kube, namespace: string, open: () => Promise<Way>): Files {
  let opened: Promise<Way> | undefined;
  const way = (): Promise<Way> => {
    opened ??= open();
    return opened;
  };
  return {
    upload: async (path, options = {}) => (await way()).upload(path, options),
    write: async (bytes, options) => (await way()).write(bytes, options),
    read: (file, options = {}) => read(way, file, options),
    async download(file, path, options = {}) {
      const { save } = await import("../../runtime/node/transfer/index.ts");
      await save(file, path, async (sink) => {
        await (await way()).fetch(file, sink, options);
        if (!options.replace && lstatSync(path, { throwIfNoEntry: false }))
          throw new Refusal("NotApplicable", `${path} exists`);
      });
    },
    async named(name) {
      const record = FILE_NAME.test(name)
        ? await kube.get("ConfigMap", namespace, namedFileConfigMap(name))
        : undefined;
      // One that is about to be swept has to be kept anew, which a client can do only by uploading it.
      return record?.metadata.annotations?.[UNUSED_SINCE] ? undefined : handleIn(record);
    },
    close: async () => (await opened?.catch(() => undefined))?.close(),
  };
}
