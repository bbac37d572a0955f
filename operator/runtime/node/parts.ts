import { createRequire } from "node:module";
import type { CallInputs } from "./call.ts";
import type { CallFiles } from "./files.ts";

// The parts of the runtime that only some calls carry, each built into a file beside this one's.
const beside = createRequire(__filename);
const load = (name: string) => beside(`./${name}.cjs`);

export function filesOf(inputs: CallInputs): CallFiles | undefined {
  const { files } = inputs.call;
  return files && new (load("files") as typeof import("./files.ts")).CallFiles(inputs, files);
}

export const bundlePart = (): typeof import("./bundle.ts") => load("bundle");
