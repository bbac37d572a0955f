import { LRUCache } from "lru-cache";
import pLimit from "p-limit";
import { type Json, parseJson } from "../api/json.ts";
import { LIMITS } from "../api/limits.ts";
import { derivedName, sha256 } from "../api/names.ts";
import { ownedMetadata } from "../api/ownership.ts";
import { type CommonStatus, type Runnable, rootOf, type ValueRef, type ValueRefs } from "../api/resources.ts";
import { type Catalog, type Layer, packTexts, type Texts, textInRef, ValueLost } from "../api/stored.ts";
import { hasCode, type Kube } from "../kube/port.ts";
import { type Role, storeConfigMap } from "./config-maps.ts";
import { fitted, isInStore, textOfEntry, type ValueFiles } from "./large-values.ts";

type Data = Record<string, string>;

const ENTRY_OVERHEAD = 300;
const READS_AT_A_TIME = 16;

/** Reads and writes the immutable ConfigMaps that hold values. Their names derive from their content, so copies never go stale. */
export class ValueStore {
  readonly #kube: Kube;
  readonly #store: ValueFiles | undefined;
  readonly #reading = pLimit(READS_AT_A_TIME);
  readonly #data: LRUCache<string, Data>;
  readonly #parsed = new LRUCache<string, { value: Json }>({ max: 2000, maxSize: 18_000_000 });
  readonly #large = new LRUCache<string, string, string>({
    maxSize: 2 * LIMITS.storedResultBytes,
    sizeCalculation: (text) => text.length,
    ignoreFetchAbort: true,
    fetchMethod: (key, _stale, { context: entry }) =>
      this.#reading(() => textOfEntry(this.#store, key.split("/")[0] ?? "", entry)),
  });
  readonly #catalogs = new LRUCache<string, Catalog>({ max: 500, maxSize: 16_000_000 });

  constructor(kube: Kube, store?: ValueFiles) {
    this.#store = store;
    this.#kube = kube;
    this.#data = new LRUCache<string, Data>({
      maxSize: 24_000_000,
      sizeCalculation: (data) => Object.values(data).reduce((size, text) => size + text.length, ENTRY_OVERHEAD),
      ignoreFetchAbort: true,
      fetchMethod: async (key) => {
        const [namespace = "", name = ""] = key.split("/");
        const found = await this.#reading(() => kube.get("ConfigMap", namespace, name));
        return found && (found.data ?? {});
      },
    });
  }

  /** Writes one ConfigMap, unless it is there already, and returns its name. */
  async write(owner: Runnable, role: Role, texts: Texts): Promise<string> {
    const name = derivedName(rootOf(owner).name, role, owner.metadata.uid, sha256(JSON.stringify([...texts])));
    const metadata = ownedMetadata(owner, name);
    const key = `${metadata.namespace}/${name}`;
    if (role === "values" && this.#data.peek(key)) return name;
    const store = role === "results" || role === "values" ? this.#store : undefined;
    const { data, annotations } = await fitted(store, metadata.namespace, texts, rootOf(owner).uid);
    try {
      await storeConfigMap(this.#kube, role, { ...metadata, ...(annotations && { annotations }) }, { data });
    } catch (error) {
      // A full quota refuses even a ConfigMap that is already there.
      const isThere = hasCode(error, 403) && (await this.#data.fetch(key));
      if (!isThere) throw error;
    }
    // An earlier try may have made the ConfigMap, and then its files are the ones that are kept.
    if (role !== "call" && !annotations) this.#data.set(key, data);
    return name;
  }

  /** Writes as many ConfigMaps as the values need, and says where each value is. */
  async writeAll(owner: Runnable, role: Role, texts: Texts): Promise<ValueRefs> {
    const refs: [string, ValueRef][] = [];
    for (const group of packTexts(texts)) {
      const configMap = await this.write(owner, role, group);
      for (const key of group.keys()) refs.push([key, { configMap, key }]);
    }
    return Object.fromEntries(refs);
  }

  /** Stores values: small ones inline, the others in ConfigMaps. */
  async store(owner: Runnable, texts: Texts, origin?: ValueRef["origin"]): Promise<ValueRefs> {
    const large = new Map([...texts].filter(([, text]) => text.length > LIMITS.inlineValueCharacters));
    const written = await this.writeAll(owner, "values", large);
    return Object.fromEntries(
      [...texts].map(([name, json]) => [name, { ...(large.has(name) ? written[name] : { json }), origin }]),
    );
  }

  /** Moves large inline values to ConfigMaps, so that they are not copied into every object that passes them on. */
  async compact(owner: Runnable, bag: ReadonlyMap<string, ValueRef>): Promise<Map<string, ValueRef>> {
    const compacted = new Map(bag);
    for (const [name, { json, ...provenance }] of bag) {
      if (json === undefined || json.length <= LIMITS.inlineValueCharacters) continue;
      const configMap = await this.write(owner, "values", new Map([["value", json]]));
      compacted.set(name, { ...provenance, configMap, key: "value" });
    }
    return compacted;
  }

  /** A value's JSON text. Throws ValueLost when its ConfigMap is gone. */
  async text(namespace: string, ref: ValueRef): Promise<string> {
    if (ref.json !== undefined) return ref.json;
    if (ref.index === undefined) return this.opened(namespace, await this.#entry(namespace, ref));
    const list = (await this.value(namespace, { configMap: ref.configMap, key: ref.key })) as Json[];
    return JSON.stringify(list[ref.index] ?? null);
  }

  /** The JSON text that a ConfigMap's entry holds, or names in the store. */
  async opened(namespace: string, entry: string): Promise<string> {
    return isInStore(entry) ? this.#large.forceFetch(`${namespace}/${entry}`, { context: entry }) : entry;
  }

  /** A value's JSON text, unless that is in the store. */
  async textIfNear(namespace: string, ref: ValueRef): Promise<string | undefined> {
    if (ref.index !== undefined) return this.text(namespace, ref);
    const entry = await this.#entry(namespace, ref);
    return isInStore(entry) ? undefined : entry;
  }

  async #entry(namespace: string, ref: ValueRef): Promise<string> {
    return ref.json ?? textInRef(ref, await this.#data.fetch(`${namespace}/${ref.configMap}`));
  }

  /** A value, parsed. It is shared: do not change it. */
  async value(namespace: string, ref: ValueRef): Promise<Json> {
    if (ref.json !== undefined || ref.index !== undefined) return parseJson(await this.text(namespace, ref));
    const key = `${namespace}/${ref.configMap}/${ref.key}`;
    const known = this.#parsed.get(key);
    if (known) return known.value;
    const text = await this.text(namespace, ref);
    const value = parseJson(text);
    this.#parsed.set(key, { value }, { size: text.length + ENTRY_OVERHEAD });
    return value;
  }

  async texts(namespace: string, refs: ValueRefs): Promise<Map<string, string>> {
    const read = Object.entries(refs).map(async ([name, ref]) => [name, await this.text(namespace, ref)] as const);
    return new Map(await Promise.all(read));
  }

  /** All the results that a status names, whatever their size. `status.results` shows only the small ones. */
  async results(namespace: string, status: CommonStatus | undefined): Promise<Texts> {
    const read = (status?.resultsRefs ?? []).map(async (name) => {
      const data = await this.#data.fetch(`${namespace}/${name}`);
      if (!data) throw new ValueLost(`ConfigMap ${name}, which held results, has been deleted`);
      return Object.entries(data);
    });
    // A later entry replaces an earlier one of its name, which then need not be fetched.
    return this.allOpened(namespace, new Map((await Promise.all(read)).flat()));
  }

  async allOpened(namespace: string, entries: Texts): Promise<Texts> {
    const read = [...entries].map(async ([name, entry]) => [name, await this.opened(namespace, entry)] as const);
    return new Map(await Promise.all(read));
  }

  /** The services that a run's root froze. */
  async catalog({ metadata, status }: Runnable): Promise<Catalog> {
    const names = status?.catalog ?? [];
    const key = `${metadata.namespace}/${names.join()}`;
    const known = this.#catalogs.get(key);
    if (known) return known;
    const catalog = new Map<string, Layer[]>();
    let size = ENTRY_OVERHEAD;
    for (const name of names) {
      const data = await this.#data.fetch(`${metadata.namespace}/${name}`);
      if (!data) throw new ValueLost(`ConfigMap ${name}, which held the run's services, has been deleted`);
      for (const [service, text] of Object.entries(data)) {
        catalog.set(service, parseJson(text) as unknown as Layer[]);
        size += text.length;
      }
    }
    this.#catalogs.set(key, catalog, { size });
    return catalog;
  }
}
