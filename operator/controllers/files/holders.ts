import { LABEL } from "../../api/names.ts";
import { RUN_KINDS } from "../../api/resources.ts";
import { hasCode, type Kind, type Kube, listAll } from "../../kube/port.ts";
import { NAMED_FILE_ROLE } from "../../state/named-files.ts";
import { runTag } from "../../store/ids.ts";
import type { Wanted } from "../../store/wanted.ts";

// Everything here asks the API server, since finished runs are not in the cache. A list that fails throws.

type Place = readonly [kind: Kind, labelSelector?: string];

const withRole = (role: string): Place => ["ConfigMap", `${LABEL.role}=${role}`];
/** The rest hold what the job gateway stores, copies of arguments, or are looked at earlier. */
const otherRoles = ["cache", NAMED_FILE_ROLE, "catalog", "call", "body", "object"].map(
  (role) => `${LABEL.role}!=${role}`,
);

const ROOTS: Place[] = RUN_KINDS.map((kind) => [kind, kind === "Workflow" ? undefined : `!${LABEL.run}`]);

export const FROZEN_SERVICES: Place[] = [withRole("catalog")];
/** Where a service can be defined. */
export const DEFINITIONS: Place[] = [["Library"], ["Schedule"], ["Trigger"], ...ROOTS, ...FROZEN_SERVICES];
/** Where a handle can be, with the short lists first. */
export const HOLDERS: Place[] = [
  withRole(NAMED_FILE_ROLE),
  withRole("cache"),
  ...DEFINITIONS,
  ["ConfigMap", [LABEL.role, ...otherRoles].join()],
  ["Chain", LABEL.run],
  ["Task", LABEL.run],
];

const PAGE_CHARACTERS = 1_000_000;
const [LEAST_ITEMS, MOST_ITEMS] = [10, 200];

/** Reads these places, a page at a time, until all that is wanted has been seen. */
export async function search(kube: Kube, namespace: string | undefined, places: Place[], wanted: Wanted) {
  for (const [kind, labelSelector] of places) {
    let [limit, next] = [LEAST_ITEMS, undefined as string | undefined];
    do {
      if (wanted.areAllSeen) return;
      const page = await kube.list(kind, { namespace, labelSelector, limit, continue: next }).catch((error) => {
        // An install that has no use for Triggers may lack their CRD.
        if (kind === "Trigger" && hasCode(error, 404)) return { items: [], continue: undefined };
        throw error;
      });
      const text = JSON.stringify(page.items);
      wanted.lookIn(text);
      const fitting = Math.floor((page.items.length * PAGE_CHARACTERS) / text.length);
      limit = Math.max(LEAST_ITEMS, Math.min(fitting, limit * 2, MOST_ITEMS));
      next = page.continue;
    } while (next);
  }
}

/** Whether each run of a namespace may still be at work, by the tag that its files have. */
export async function runsOf(kube: Kube, namespace: string): Promise<Map<string, boolean>> {
  const runs = new Map<string, boolean>();
  for (const [kind, labelSelector] of ROOTS) {
    for await (const { metadata } of listAll(kube, kind, { namespace, labelSelector, metadataOnly: true })) {
      const tag = runTag(metadata.uid);
      runs.set(tag, runs.get(tag) || metadata.labels?.[LABEL.finished] === undefined);
    }
  }
  return runs;
}
