import { type Bucket, StoreError } from "./bucket.ts";
import { STORED_VALUE_NAME } from "./file-store.ts";

const HASH = /[0-9a-f]{32,}/g;
/** A stored value's handle, in JSON that may itself be quoted in JSON. */
const STORED_VALUE = new RegExp(
  `([0-9a-f]{32})\\\\*",\\\\*"name\\\\*":\\\\*"${STORED_VALUE_NAME.replace(".", "\\.")}`,
  "g",
);
/** More than either pattern spans, so that nothing is missed where two chunks meet. */
const OVERLAP = 200;

/** V8 keeps a whole text in memory for as long as any slice of it. */
export const detached = (slice: string): string => Buffer.from(slice).toString();

/** The hash that a named file's name ends in, as manifests have it. */
export const hashOfName = (name: string): string => name.slice(name.lastIndexOf("-") + 1);

/**
 * Looks for file IDs and hashes of code in text. It need not know where a handle may stand, so no new field can hide
 * one. A look-alike only keeps a file longer.
 */
export class Wanted {
  /** Those that no text has had so far. */
  readonly unseen: Set<string>;
  /** The IDs of the stored values that the texts have named. */
  readonly storedValues = new Set<string>();

  constructor(tokens: Iterable<string>) {
    this.unseen = new Set(tokens);
  }

  get areAllSeen(): boolean {
    return this.unseen.size === 0;
  }

  lookIn(text: string): void {
    for (const [token] of text.matchAll(HASH)) this.unseen.delete(token);
    if (text.includes(STORED_VALUE_NAME))
      for (const [, id = ""] of text.matchAll(STORED_VALUE)) this.storedValues.add(detached(id));
  }

  async lookInChunks(chunks: AsyncIterable<Uint8Array>): Promise<void> {
    let rest = "";
    for await (const chunk of chunks) {
      const text = rest + Buffer.from(chunk.buffer, chunk.byteOffset, chunk.length).toString("latin1");
      this.lookIn(text);
      rest = text.slice(-OVERLAP);
    }
  }

  /** A value that was too large for a ConfigMap may be a list of files. This reads those that the texts so far named. */
  async lookInStoredValues(bucket: Pick<Bucket, "read">, namespace: string): Promise<void> {
    for (const id of this.storedValues) {
      if (this.areAllSeen) return;
      await this.lookInChunks(bucket.read(`${namespace}/${id}`)).catch((error) => {
        if (!(error instanceof StoreError && error.reason === "FileMissing")) throw error;
      });
    }
  }
}
