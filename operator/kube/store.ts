import type { Resource } from "../api/resources.ts";

/** `before` and `after` always have the same UID: a name that was reused is a removal and then an addition. */
export type Listener<T> = (before: T | undefined, after: T | undefined) => void;

export const keyOf = ({ metadata }: Resource): string => `${metadata.namespace}/${metadata.name}`;

const versionOf = (object: Resource): bigint => BigInt(object.metadata.resourceVersion);

const isSameVersion = (a: Resource, b: Resource): boolean =>
  a.metadata.resourceVersion === b.metadata.resourceVersion && a.metadata.uid === b.metadata.uid;

/** Takes in one list. If the list fails, it is never ended. */
export interface Listing<T> {
  add(object: T): void;
  end(resourceVersion: string): void;
}

/** What an informer feeds. `namespace` is that of its scope. */
export interface Receiver<T> {
  beginList(namespace: string | undefined): Listing<T>;
  observe(namespace: string | undefined, type: "ADDED" | "MODIFIED" | "DELETED", object: T): void;
}

/**
 * The known objects of one kind. Watches feed it, and so do the answers to our own writes, which spares
 * reconcilers the wait for their own events. Resource versions decide which copy is newer.
 */
export class Store<T extends Resource> implements Receiver<T> {
  readonly #objects = new Map<string, T>();
  readonly #listeners = new Set<Listener<T>>();
  /** How far each watch has come, by namespace; "" is a watch on all of them. */
  readonly #watched = new Map<string, bigint>();
  /** The keys remembered since each list under way began, by namespace as above. */
  readonly #answeredDuringList = new Map<string, Set<string>>();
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
    if (versionOf(object) <= watched) return;
    for (const scope of [object.metadata.namespace, ""]) this.#answeredDuringList.get(scope)?.add(keyOf(object));
    this.#putIfNewer(object);
  }

  /** Takes in an event of the watch on a namespace. */
  observe(namespace: string | undefined, type: "ADDED" | "MODIFIED" | "DELETED", object: T): void {
    this.#advance(namespace, versionOf(object));
    if (type !== "DELETED") {
      this.#putIfNewer(object);
      return;
    }
    const known = this.#objects.get(keyOf(object));
    if (known && versionOf(known) <= versionOf(object)) this.#remove(known);
  }

  /**
   * The list is the truth, even where its versions are lower than ours, as after etcd has been restored from a backup.
   * Only an answer that came while it was being read can be newer.
   */
  beginList(namespace: string | undefined): Listing<T> {
    const listed = new Map<string, T>();
    const answered = new Set<string>();
    this.#answeredDuringList.set(namespace ?? "", answered);
    return {
      add: (object) => {
        const known = this.#objects.get(keyOf(object));
        listed.set(keyOf(object), known && isSameVersion(known, object) ? known : this.#trim(object));
      },
      end: (resourceVersion) => {
        const listedAt = BigInt(resourceVersion);
        const isNewer = (key: string, known: T): boolean => answered.has(key) && versionOf(known) > listedAt;
        this.#answeredDuringList.delete(namespace ?? "");
        this.#watched.set(namespace ?? "", listedAt);
        for (const [key, known] of this.#objects) {
          const inScope = namespace === undefined || known.metadata.namespace === namespace;
          if (inScope && !listed.has(key) && !isNewer(key, known)) this.#remove(known);
        }
        for (const [key, object] of listed) {
          const known = this.#objects.get(key);
          if (!known || !(isSameVersion(known, object) || isNewer(key, known))) this.#set(known, object);
        }
      },
    };
  }

  #advance(namespace: string | undefined, version: bigint): void {
    if (version > (this.#watched.get(namespace ?? "") ?? -1n)) this.#watched.set(namespace ?? "", version);
  }

  #putIfNewer(object: T): void {
    const known = this.#objects.get(keyOf(object));
    if (!known || versionOf(known) < versionOf(object)) this.#set(known, this.#trim(object));
  }

  #set(known: T | undefined, object: T): void {
    const before = known?.metadata.uid === object.metadata.uid ? known : undefined;
    if (known && !before) this.#remove(known);
    this.#objects.set(keyOf(object), object);
    for (const listener of this.#listeners) listener(before, object);
  }

  #remove(known: T): void {
    this.#objects.delete(keyOf(known));
    for (const listener of this.#listeners) listener(known, undefined);
  }
}
