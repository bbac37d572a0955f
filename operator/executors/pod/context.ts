import type { Context } from "../../state/context.ts";
import type { AttachSessions } from "./attach-sessions.ts";
import type { Launches } from "./launches.ts";
import type { SandboxPolicies } from "./network-policy.ts";
import type { WarmPool } from "./warm-pool.ts";

/** What the leader keeps in memory about pods. Losing any of it costs time, never a result. */
export interface PodContext extends Context {
  sessions: AttachSessions;
  launches: Launches;
  pool: WarmPool;
  sandboxPolicies: SandboxPolicies;
}
