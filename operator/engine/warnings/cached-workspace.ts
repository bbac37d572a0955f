import type { Draft, Runnable } from "../../api/resources.ts";
import type { Target } from "../catalog.ts";
import type { Warning } from "./warning.ts";

/** A cached call runs nothing, so it leaves no files in a workspace that is new. */
export function* cachedWithWorkspace({ spec }: Draft<Runnable>, { name, service }: Target): Generator<Warning> {
  if (!spec.workspace || spec.workspace.claimName || !service.cache || service.sandbox) return;
  const cure = "if later steps need them, remove cache, or keep the workspace with workspace.claimName";
  const message = `each run gets an empty workspace, and a cached call of ${name} writes no files to it; ${cure}`;
  yield { code: "cached-workspace", path: ["spec", "services", name, "cache"], message };
}
