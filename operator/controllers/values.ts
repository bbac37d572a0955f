import { LRUCache } from "lru-cache";
import pLimit from "p-limit";
import { type Json, parseJson } from "../api/json.ts";
import { LIMITS } from "../api/limits.ts";
import { ANNOTATION, derivedName, LABEL, sha256 } from "../api/names.ts";
import { ownedMetadata } from "../api/ownership.ts";
import { type Runnable, rootOf, type Slot, type Slots } from "../api/resources.ts";
import {
  type Catalog,
  type Layer,
  packTexts,
  STORAGE_FORMAT,
  type Texts,
  textInSlot,
  ValueLost,
} from "../api/stored.ts";
import { hasCode, isAlreadyExists, type Kube } from "../kube/port.ts";

type Data = Record<string, string>;
type Role = "results" | "values" | "catalog" | "call";

const ENTRY_OVERHEAD = 300;
const READS_AT_A_TIME = 16;

/** Reads and writes the immutable ConfigMaps that hold values. Their names derive from their content, so copies never go stale. */
export class ValueStore {
  readonly #kube: Kube;
  readonly #reading = pLimit(READS_AT_A_TIME);
  readonly #data: LRUCache<string, Data>;
  readonly #parsed = new LRUCache<string, { value: Json }>({ max: 2000, maxSize: 8_000_000 });
  readonly #catalogs = new LRUCache<string, Catalog>({ max: 500, maxSize: 16_000_000 });

  constructor(kube: Kube) {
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
    const data = Object.fromEntries(texts);
    const name = derivedName(rootOf(owner).name, role, owner.metadata.uid, sha256(JSON.stringify([...texts])));
    const metadata = {
      ...ownedMetadata(owner, name, { [LABEL.role]: role }),
      annotations: { [ANNOTATION.format]: STORAGE_FORMAT },
    };
    const key = `${metadata.namespace}/${name}`;
    if (role === "values" && this.#data.peek(key)) return name;
    try {
      await this.#kube.create("ConfigMap", { apiVersion: "v1", kind: "ConfigMap", metadata, immutable: true, data });
    } catch (error) {
      // A full quota refuses even a ConfigMap that is already there.
      const isThere = isAlreadyExists(error) || (hasCode(error, 403) && (await this.#data.fetch(key)));
      if (!isThere) throw error;
    }
    if (role !== "call") this.#data.set(key, data);
    return name;
  }

  /** Writes as many ConfigMaps as the values need, and says where each value is. */
  async writeAll(owner: Runnable, role: Role, texts: Texts): Promise<Slots> {
    const slots: [string, Slot][] = [];
    for (const group of packTexts(texts)) {
      const configMap = await this.write(owner, role, group);
      for (const key of group.keys()) slots.push([key, { configMap, key }]);
    }
    return Object.fromEntries(slots);
  }

  /** Slots for values of at most LIMITS.valueBytes each: small ones inline, the others in ConfigMaps. */
  async store(owner: Runnable, texts: Texts, origin?: Slot["origin"]): Promise<Slots> {
    const large = new Map([...texts].filter(([, text]) => text.length > LIMITS.inlineValueCharacters));
    const written = await this.writeAll(owner, "values", large);
    return Object.fromEntries(
      [...texts].map(([name, json]) => [name, { ...(large.has(name) ? written[name] : { json }), origin }]),
    );
  }

  /** Moves large inline values to ConfigMaps, so that they are not copied into every object that passes them on. */
  async compact(owner: Runnable, bag: ReadonlyMap<string, Slot>): Promise<Map<string, Slot>> {
    const compacted = new Map(bag);
    for (const [name, { json, ...provenance }] of bag) {
      if (json === undefined || json.length <= LIMITS.inlineValueCharacters) continue;
      const configMap = await this.write(owner, "values", new Map([["value", json]]));
      compacted.set(name, { ...provenance, configMap, key: "value" });
    }
    return compacted;
  }

  /** Runs a computation of the engine, supplying the values that it asks for. */
  async supply<T>(namespace: string, reading: Generator<Slot, T, Json>): Promise<T> {
    let next = reading.next();
    while (!next.done) next = reading.next(await this.value(namespace, next.value));
    return next.value;
  }

  /** A slot's JSON text. Throws ValueLost when its ConfigMap is gone. */
  async text(namespace: string, slot: Slot): Promise<string> {
    if (slot.json !== undefined) return slot.json;
    if (slot.index === undefined) return textInSlot(slot, await this.#data.fetch(`${namespace}/${slot.configMap}`));
    const list = (await this.value(namespace, { configMap: slot.configMap, key: slot.key })) as Json[];
    return JSON.stringify(list[slot.index] ?? null);
  }

  /** A slot's value. It is shared: do not change it. */
  async value(namespace: string, slot: Slot): Promise<Json> {
    if (slot.json !== undefined || slot.index !== undefined) return parseJson(await this.text(namespace, slot));
    const key = `${namespace}/${slot.configMap}/${slot.key}`;
    const known = this.#parsed.get(key);
    if (known) return known.value;
    const text = await this.text(namespace, slot);
    const value = parseJson(text);
    this.#parsed.set(key, { value }, { size: text.length + ENTRY_OVERHEAD });
    return value;
  }

  async texts(namespace: string, slots: Slots): Promise<Map<string, string>> {
    const read = Object.entries(slots).map(async ([name, slot]) => [name, await this.text(namespace, slot)] as const);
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
