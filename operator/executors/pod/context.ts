import type { Context } from "../../state/context.ts";
import type { AttachSessions } from "./attach-sessions.ts";
import type { Launches } from "./launches.ts";
import type { SandboxPolicies } from "./network-policy.ts";
import type { PodLogs } from "./pod-logs.ts";
import type { WarmPool } from "./warm-pool.ts";

/** What the leader keeps in memory about pods. The next leader works without it. */
export interface PodContext extends Context {
  sessions: AttachSessions;
  logs: PodLogs;
  launches: Launches;
  pool: WarmPool;
  sandboxPolicies: SandboxPolicies;
}
