import { LABEL, labelValue } from "./names.ts";
import { type Metadata, ownedBy, type Runnable, rootOf } from "./resources.ts";

/** The metadata of anything that a run creates. */
export function ownedMetadata(
  owner: Runnable,
  name: string,
  labels: Record<string, string> = {},
): Partial<Metadata> & Pick<Metadata, "name" | "namespace"> {
  const root = rootOf(owner);
  const instance = owner.metadata.labels?.[LABEL.instance];
  return {
    name,
    namespace: owner.metadata.namespace,
    ownerReferences: ownedBy(owner),
    labels: {
      ...labels,
      [LABEL.workflow]: labelValue(root.name),
      [LABEL.run]: root.uid,
      ...(instance !== undefined && { [LABEL.instance]: instance }),
    },
  };
}
