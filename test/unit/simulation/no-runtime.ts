import type { Runtime } from "../../../operator/runtime/index.ts";

/** The simulated node plays the runtime, so its code need be neither built nor copied into thousands of pods. */
export const runtimeFor = (): Runtime => ({
  files: () => new Map(),
  mountedCommand: ["mount"],
  waitingCommand: ["attach"],
});
