import { type Json, parseJson } from "./json.ts";
import type { Service, ValueRef } from "./resources.ts";

/** The `baton.dev/format` of the ConfigMaps that this release writes: one key per name, each value JSON text. */
export const STORAGE_FORMAT = "1";

/** One definition of a service. A catalogue ConfigMap holds, under each service's name, its layers, lowest first. */
export interface Layer {
  service: Service;
  /** None for a service written in the run itself. */
  library?: string;
  plugin?: boolean;
  /** In a frozen catalogue: where its script's bundle is, unless that is in the store. Services share one copy. */
  bundle?: ValueRef;
}

/** A run's frozen services. */
export type Catalog = ReadonlyMap<string, readonly Layer[]>;

/** Names with their values as JSON text, which is the form that loses nothing. */
export type Texts = ReadonlyMap<string, string>;

/** A stored value is gone, or is not what was stored. */
export class ValueLost extends Error {}

/** A value as JSON text, given the data of the ConfigMap that its reference names. */
export function textInRef(ref: ValueRef, data: Readonly<Record<string, string>> | undefined): string {
  if (ref.json !== undefined) return ref.json;
  const key = ref.key ?? "";
  const text = data && Object.hasOwn(data, key) ? data[key] : undefined;
  if (text === undefined) throw new ValueLost(`ConfigMap ${ref.configMap}, which held "${key}", has been deleted`);
  return ref.index === undefined ? text : JSON.stringify((parseJson(text) as Json[])[ref.index] ?? null);
}

/** A value cannot reach a pod in the way that its call is delivered. */
export class ValueTooLarge extends Error {}

export const totalBytes = (texts: Iterable<string>): number =>
  [...texts].reduce((total, text) => total + Buffer.byteLength(text), 0);

/** Groups entries, in order, so that each group fits a ConfigMap. */
export function packTexts(texts: Texts, groupBytes = 1_000_000): Map<string, string>[] {
  const groups: Map<string, string>[] = [];
  let room = -1;
  for (const [key, text] of texts) {
    const size = Buffer.byteLength(text);
    if (size > room) {
      groups.push(new Map());
      room = groupBytes;
    }
    groups.at(-1)?.set(key, text);
    room -= size;
  }
  return groups;
}
