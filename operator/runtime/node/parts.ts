import { createRequire } from "node:module";

// The parts of the runtime that only some calls carry, each built into a file beside this one's.
const load = (name: string) => createRequire(__filename)(`./${name}.cjs`);

export const filesPart = (): typeof import("./files.ts") => load("files");
export const bundlePart = (): typeof import("./bundle.ts") => load("bundle");
