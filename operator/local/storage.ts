import { parseJson } from "../api/json.ts";
import type { Metadata, Resource } from "../api/resources.ts";
import { ApiError, type Kind, type Objects, type WatchEvent } from "../kube/port.ts";
import { checkStoredSize } from "./admission.ts";
import { Channel } from "./channel.ts";
import { encode } from "./encoding.ts";
import type { Selector } from "./selectors.ts";

export type StoredMetadata = Metadata & { deletionGracePeriodSeconds?: number };

/** One version of an object. It is kept as text, so no caller can alter it. */
export interface Entry {
  readonly kind: Kind;
  readonly metadata: StoredMetadata;
  readonly text: string;
}

export interface Change {
  version: number;
  before?: Entry;
  after?: Entry;
}

interface Table {
  entries: Map<string, Entry>;
  history: Change[];
  /** The newest version that has left the history. */
  compacted: number;
  watchers: Set<(change: Change) => void>;
}

export const decode = <K extends Kind>({ text }: Entry): Objects[K] => parseJson(text) as unknown as Objects[K];

export function entryOf(kind: Kind, object: Resource): Entry {
  const text = encode(object);
  checkStoredSize(kind, text);
  return { kind, metadata: JSON.parse(JSON.stringify(object.metadata)), text };
}

/** An object that stops or starts matching the selector is deleted or added, as far as that watch can tell. */
function eventOf<K extends Kind>(change: Change, selects: Selector): WatchEvent<Objects[K]> | undefined {
  const [before, after] = [change.before, change.after].map((entry) => entry && selects(entry.metadata) && entry);
  if (after) return { type: before ? "MODIFIED" : "ADDED", object: decode<K>(after) };
  if (!before) return undefined;
  const object = decode<K>(before);
  object.metadata.resourceVersion = String(change.version);
  return { type: "DELETED", object };
}

/** What etcd is to the API server: versioned objects, and a bounded history to watch from. */
export class Storage {
  readonly #tables = new Map<Kind, Table>();
  readonly #historyLength: number;
  readonly #onChange: (change: Change) => void;
  #version = 1;

  constructor(historyLength: number, onChange: (change: Change) => void) {
    this.#historyLength = historyLength;
    this.#onChange = onChange;
  }

  get version(): string {
    return String(this.#version);
  }

  get(kind: Kind, namespace: string, name: string): Entry | undefined {
    return this.#table(kind).entries.get(`${namespace}/${name}`);
  }

  select(kind: Kind, selects: Selector): Entry[] {
    return [...this.#table(kind).entries]
      .filter(([, { metadata }]) => selects(metadata))
      .sort(([a], [b]) => (a < b ? -1 : 1))
      .map(([, entry]) => entry);
  }

  /** Stores the object under the next version. */
  put(kind: Kind, object: Resource): Entry {
    const metadata = { ...object.metadata, resourceVersion: String(this.#version + 1) };
    const after = entryOf(kind, { ...object, metadata });
    const before = this.get(kind, metadata.namespace, metadata.name);
    this.#table(kind).entries.set(`${metadata.namespace}/${metadata.name}`, after);
    this.#record(kind, { version: ++this.#version, before, after });
    return after;
  }

  remove(before: Entry): void {
    this.#table(before.kind).entries.delete(`${before.metadata.namespace}/${before.metadata.name}`);
    this.#record(before.kind, { version: ++this.#version, before });
  }

  /** From version 0, a watch begins with all that exists. */
  async *watch<K extends Kind>(
    kind: K,
    selects: Selector,
    since: number,
    signal: AbortSignal,
  ): AsyncGenerator<WatchEvent<Objects[K]>> {
    const { history, compacted, watchers } = this.#table(kind);
    if (since > 0 && since < compacted)
      throw new ApiError(410, "Expired", `too old resource version: ${since} (${compacted})`);
    if (signal.aborted) return;
    const changes = new Channel<Change>();
    const push = (change: Change): void => changes.push(change);
    const end = (): void => changes.end();
    if (since > 0) history.filter(({ version }) => version > since).forEach(push);
    else for (const after of this.select(kind, selects)) push({ version: this.#version, after });
    watchers.add(push);
    signal.addEventListener("abort", end);
    try {
      for await (const change of changes) {
        if (signal.aborted) return;
        const event = eventOf<K>(change, selects);
        if (event) yield event;
      }
    } finally {
      watchers.delete(push);
      signal.removeEventListener("abort", end);
    }
  }

  #record(kind: Kind, change: Change): void {
    const table = this.#table(kind);
    if (table.history.push(change) > this.#historyLength) table.compacted = table.history.shift()?.version ?? 0;
    for (const watcher of table.watchers) watcher(change);
    this.#onChange(change);
  }

  #table(kind: Kind): Table {
    const table = this.#tables.get(kind) ?? { entries: new Map(), history: [], compacted: 0, watchers: new Set() };
    this.#tables.set(kind, table);
    return table;
  }
}
