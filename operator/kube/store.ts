import type { Resource } from "../api/resources.ts";

/** `before` and `after` always have the same UID: a name that was reused is a removal and then an addition. */
export type Listener<T> = (before: T | undefined, after: T | undefined) => void;

export const keyOf = ({ metadata }: Resource): string => `${metadata.namespace}/${metadata.name}`;

const versionOf = (object: Resource): bigint => BigInt(object.metadata.resourceVersion);

/**
 * The known objects of one kind. Watches feed it, and so do the answers to our own writes, which spares
 * reconcilers the wait for their own events. Resource versions decide which copy is newer.
 */
export class Store<T extends Resource> {
  readonly #objects = new Map<string, T>();
  readonly #listeners = new Set<Listener<T>>();
  /** How far each watch has come, by namespace; "" is a watch on all of them. */
  readonly #watched = new Map<string, bigint>();
  readonly #trim: (object: T) => T;

  /** `trim` drops what is not worth keeping in memory. */
  constructor(trim: (object: T) => T = (object) => object) {
    this.#trim = trim;
  }

  get size(): number {
    return this.#objects.size;
  }

  get(namespace: string, name: string): T | undefined {
    return this.#objects.get(`${namespace}/${name}`);
  }

  byKey(key: string): T | undefined {
    return this.#objects.get(key);
  }

  values(): MapIterator<T> {
    return this.#objects.values();
  }

  /** Listeners run synchronously and must not throw. The returned function unsubscribes. */
  onChange(listener: Listener<T>): () => void {
    this.#listeners.add(listener);
    return () => this.#listeners.delete(listener);
  }

  /** Takes in the answer to a request. If the watch is past it, the object may have been deleted since. */
  remember(object: T): void {
    const watched = this.#watched.get(object.metadata.namespace) ?? this.#watched.get("") ?? -1n;
    if (versionOf(object) > watched) this.#put(object);
  }

  /** Takes in an event of the watch on a namespace. */
  observe(namespace: string | undefined, type: "ADDED" | "MODIFIED" | "DELETED", object: T): void {
    this.#advance(namespace, versionOf(object));
    if (type !== "DELETED") {
      this.#put(object);
      return;
    }
    const known = this.#objects.get(keyOf(object));
    if (known && versionOf(known) <= versionOf(object)) this.#remove(known);
  }

  /** Takes in a complete list of a namespace, or of all. */
  replace(namespace: string | undefined, objects: readonly T[], resourceVersion: string): void {
    const listedAt = BigInt(resourceVersion);
    const listed = new Set(objects.map(keyOf));
    this.#advance(namespace, listedAt);
    for (const [key, known] of this.#objects) {
      const inScope = namespace === undefined || known.metadata.namespace === namespace;
      if (inScope && !listed.has(key) && versionOf(known) <= listedAt) this.#remove(known);
    }
    for (const object of objects) this.#put(object);
  }

  #advance(namespace: string | undefined, version: bigint): void {
    if (version > (this.#watched.get(namespace ?? "") ?? -1n)) this.#watched.set(namespace ?? "", version);
  }

  #put(object: T): void {
    let known = this.#objects.get(keyOf(object));
    if (known && versionOf(known) >= versionOf(object)) return;
    if (known && known.metadata.uid !== object.metadata.uid) {
      this.#remove(known);
      known = undefined;
    }
    const kept = this.#trim(object);
    this.#objects.set(keyOf(kept), kept);
    for (const listener of this.#listeners) listener(known, kept);
  }

  #remove(known: T): void {
    this.#objects.delete(keyOf(known));
    for (const listener of this.#listeners) listener(known, undefined);
  }
}
