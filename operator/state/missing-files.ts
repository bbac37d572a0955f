import pLimit from "p-limit";
import { type FileHandle, isFileHandle } from "../api/files.ts";
import { type Json, parseJson } from "../api/json.ts";
import type { Service } from "../api/resources.ts";
import type { Texts } from "../api/stored.ts";
import { cachedResultFiles } from "../engine/file-values.ts";
import { StoreError } from "../store/bucket.ts";
import type { Context } from "./context.ts";

const LOOKS_AT_A_TIME = 16;

const handlesIn = (value: Json): FileHandle[] =>
  Array.isArray(value) ? value.flatMap(handlesIn) : isFileHandle(value) ? [value] : [];

/** Whether cached results name a file that the store has lost. A store that does not answer is no proof of that. */
export async function lacksFiles(
  { store }: Context,
  namespace: string,
  service: Service,
  results: Texts,
): Promise<boolean> {
  const files = cachedResultFiles(service, results).flatMap((name) =>
    handlesIn(parseJson(results.get(name) ?? "null")),
  );
  if (!store) return false;
  const looking = pLimit(LOOKS_AT_A_TIME);
  try {
    return (
      await looking.map(files, async ({ id, size }) => (await store.head(namespace, id))?.size !== size)
    ).includes(true);
  } catch (error) {
    looking.clearQueue();
    if (error instanceof StoreError) return false;
    throw error;
  }
}
