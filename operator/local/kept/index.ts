export { readForResubmit, removeKeptRun } from "./by-id.ts";
export { removeExpired, withDeferredTtl } from "./expiry.ts";
export { openLocalStore } from "./files-folder.ts";
export { KeptRuns, LOCAL_NAMESPACE } from "./kept-runs.ts";
export { RecordingKube } from "./recording-kube.ts";
export { RunInUse } from "./run-folder.ts";
export { stateFolder } from "./state-folder.ts";
