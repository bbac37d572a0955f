import { LABEL } from "../../api/names.ts";
import type { Draft, Runnable } from "../../api/resources.ts";
import type { Control } from "../../runs/controls.ts";
import { submitRun } from "../../runs/submit.ts";
import { summarize } from "../../runs/summary.ts";

const UNSET_CONTROLS = {
  cancel: undefined,
  suspend: undefined,
  retryCount: undefined,
  reload: undefined,
  decision: undefined,
};

/** A new run of the same spec, with the Libraries as they are now. It belongs to no Schedule. */
export const resubmitRun: Control = (kube, root) => {
  const { apiVersion, kind, metadata, spec } = root;
  const { [LABEL.schedule]: _schedule, [LABEL.finished]: _finished, ...labels } = metadata.labels ?? {};
  const generateName = summarize(root).chain[0];
  const draft = { apiVersion, kind, metadata: { generateName, labels }, spec: { ...spec, ...UNSET_CONTROLS } };
  return submitRun(kube, { namespace: metadata.namespace, root: draft as Draft<Runnable> });
};
