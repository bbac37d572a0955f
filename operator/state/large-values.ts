import { type FileHandle, isFileHandle } from "../api/files.ts";
import { LIMITS } from "../api/limits.ts";
import { ANNOTATION } from "../api/names.ts";
import { type Texts, totalBytes, ValueLost } from "../api/stored.ts";
import { StoreError } from "../store/bucket.ts";
import { type FileStore, STORED_VALUE_NAME } from "../store/file-store.ts";

// A value that does not fit its ConfigMap is a file in the store, and the ConfigMap holds this mark and its handle.

/** No JSON text starts so. */
const MARK = "file:";
/** The `baton.dev/format` of a ConfigMap with such a value. */
const FORMAT = "2";
/** Leaves room for the handles. */
const KEPT_BYTES = LIMITS.resultBytes - 100_000;

export type ValueFiles = Pick<FileStore, "text"> & Partial<Pick<FileStore, "put">>;

export const isInStore = (entry: string | undefined): boolean => entry?.startsWith(MARK) ?? false;

/** A ConfigMap's data and annotations for these values. The largest move to the store until the rest fit. */
export async function fitted(
  store: ValueFiles | undefined,
  namespace: string,
  texts: Texts,
  run?: string,
): Promise<{ data: Record<string, string>; annotations?: Record<string, string> }> {
  const data = Object.fromEntries(texts);
  let size = totalBytes(texts.values());
  if (size <= LIMITS.resultBytes || !store?.put) return { data };
  const bySize = [...texts].map(([key, text]) => ({ key, text, bytes: Buffer.byteLength(text) }));
  for (const { key, text, bytes } of bySize.sort((a, b) => b.bytes - a.bytes)) {
    if (size <= KEPT_BYTES) break;
    data[key] = MARK + JSON.stringify(await store.put(namespace, text, { name: STORED_VALUE_NAME, run }));
    size -= bytes;
  }
  return { data, annotations: { [ANNOTATION.format]: FORMAT } };
}

function handleIn(entry: string): FileHandle {
  const file: unknown = JSON.parse(entry.slice(MARK.length));
  if (isFileHandle(file) && file.size <= LIMITS.storedResultBytes) return file;
  throw new ValueLost("a ConfigMap names a large value with a malformed handle");
}

/** The JSON text that a ConfigMap's entry holds or names. */
export async function textOfEntry(store: ValueFiles | undefined, namespace: string, entry: string): Promise<string> {
  if (!isInStore(entry)) return entry;
  if (!store) throw new ValueLost("a large value is in the store, which this install no longer has");
  try {
    return await store.text(namespace, handleIn(entry));
  } catch (error) {
    const isLost = error instanceof StoreError && error.reason !== "StoreUnavailable";
    throw isLost ? new ValueLost(`a large value is gone from the store: ${error.message}`) : error;
  }
}
