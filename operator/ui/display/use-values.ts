import { LRUCache } from "lru-cache";
import { useEffect, useState } from "preact/hooks";
import type { JsonObject } from "../../api/json.ts";
import type { TaskDetail } from "../../server/runs/wire.ts";
import { apiPath, get } from "../client/http.ts";
import type { TaskNode } from "../model/items.ts";

/** Nodes that only scroll past cost no request. */
const DWELL_MS = 150;
const NONE: JsonObject = {};

const fetched = new LRUCache<string, JsonObject>({
  maxSize: 20_000_000,
  sizeCalculation: (values) => JSON.stringify(values).length,
});

const valuesOf = (detail: TaskDetail): JsonObject =>
  Object.fromEntries(
    [...detail.bag, ...detail.arguments, ...detail.results].map(({ name, value }) => [name, value ?? null]),
  );

/** The values that a node displays. Small ones come with the tree; the rest are fetched once it is in view. */
export function useValues(namespace: string, task: TaskNode | undefined): JsonObject {
  const key = task?.moreValues ? `${task.id}/${task.phase}` : undefined;
  const [, setLoaded] = useState<string>();
  useEffect(() => {
    if (!task || !key || fetched.has(key)) return;
    const abort = new AbortController();
    const load = async (): Promise<void> => {
      fetched.set(key, valuesOf(await get<TaskDetail>(apiPath(namespace, ["tasks", task.name]), abort.signal)));
      setLoaded(key);
    };
    // Without them the node shows its small values, and the Task's details say what is wrong.
    const timer = setTimeout(() => load().catch(() => {}), DWELL_MS);
    return () => {
      clearTimeout(timer);
      abort.abort();
    };
  }, [key]);
  return (key && fetched.get(key)) || (task?.values ?? NONE);
}
