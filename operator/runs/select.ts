import type { Runnable } from "../api/resources.ts";
import type { Kube, Scope } from "../kube/port.ts";
import { visitRoots } from "./list.ts";
import { isOfAge, newestFirst, placeOf, type Row, type RunFilter } from "./newest.ts";

/** It takes a labelled root's metadata for the whole. */
export const passes = (root: Runnable, filter: RunFilter): boolean =>
  filter.phases?.includes(placeOf(root).phase) !== false && isOfAge(root, filter);

/** Names the runs that pass a filter, newest first. Only their names are held, so there may be any number. */
export async function selectRuns(kube: Kube, scope: Scope, filter: RunFilter): Promise<Row["root"][]> {
  const rows: Row[] = [];
  await visitRoots(kube, scope, true, (root) => {
    const { namespace, name, uid } = root.metadata;
    if (passes(root, filter))
      rows.push({ cursor: placeOf(root).cursor, root: { kind: root.kind, namespace, name, uid } });
  });
  return rows.sort(newestFirst).map(({ root }) => root);
}
