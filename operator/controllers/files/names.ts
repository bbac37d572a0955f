import { durationMs, timestamp } from "../../api/duration.ts";
import { LABEL } from "../../api/names.ts";
import type { ConfigMap } from "../../api/resources.ts";
import { hasCode, listAll } from "../../kube/port.ts";
import type { Context } from "../../state/context.ts";
import { handleIn, NAMED_FILE_ROLE, UNUSED_SINCE } from "../../state/named-files.ts";
import { watchedNamespaces } from "../../state/write-through.ts";
import type { FileStore } from "../../store/file-store.ts";
import { installOfId } from "../../store/ids.ts";
import { hashOfName, Wanted } from "../../store/wanted.ts";
import { DEFINITIONS, FROZEN_SERVICES, search } from "./holders.ts";

/** This install's named files, by namespace. */
export async function namedFiles({ kube, settings }: Context, install: string): Promise<Map<string, ConfigMap[]>> {
  const own: ConfigMap[] = [];
  for (const namespace of watchedNamespaces(settings)) {
    const labelSelector = `${LABEL.role}=${NAMED_FILE_ROLE}`;
    for await (const record of listAll(kube, "ConfigMap", { namespace, labelSelector }))
      if (installOfId(handleIn(record)?.id ?? "") === install) own.push(record);
  }
  return Map.groupBy(own, ({ metadata }) => metadata.namespace);
}

/** Marks the names that nothing uses, and removes those that have stayed so. Their files then go as any others do. */
export async function sweepNames(context: Context, store: FileStore, namespace: string, records: ConfigMap[]) {
  const { kube, settings, clock } = context;
  const wanted = new Wanted(records.map(({ metadata }) => hashOfName(metadata.name)));
  await search(kube, namespace, DEFINITIONS, wanted);
  if (settings.sharedLibraryNamespaces.includes(namespace))
    for (const other of watchedNamespaces(settings)) await search(kube, other, FROZEN_SERVICES, wanted);

  async function settle(record: ConfigMap): Promise<void> {
    const { name, uid, resourceVersion, annotations } = record.metadata;
    const since = annotations?.[UNUSED_SINCE];
    const isNamed = !wanted.unseen.has(hashOfName(name));
    if (!isNamed && Date.parse(since ?? "") + durationMs(settings.store.unusedCodeTtl) <= clock.now()) {
      await kube.delete("ConfigMap", namespace, name, { uid, resourceVersion });
      store.figures.swept.name++;
      return;
    }
    // The mark also makes the next push upload the file again, which mends a name whose bytes are lost.
    const needsMark = !isNamed || !(await store.head(namespace, handleIn(record)?.id ?? ""));
    if (needsMark === (since !== undefined)) return;
    const mark = { [UNUSED_SINCE]: needsMark ? timestamp(clock.now()) : null };
    await kube.patch("ConfigMap", namespace, name, { metadata: { resourceVersion, annotations: mark } });
  }

  for (const record of records) {
    await settle(record).catch((error) => {
      // Somebody has just pushed it again, or deleted it.
      if (!hasCode(error, 404, 409)) throw error;
    });
  }
}
