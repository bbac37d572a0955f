import { LRUCache } from "lru-cache";

/** A map that forgets its oldest entries. The library's own `max` would allocate room for all of them at once. */
export const boundedMap = <V extends {}>(entries: number): LRUCache<string, V> =>
  new LRUCache<string, V>({ maxSize: entries, sizeCalculation: () => 1 });
