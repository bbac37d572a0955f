import type { Pod } from "../api/resources.ts";

/** What keeps pods' logs and workspaces beyond this process. */
export interface Keeper {
  /** The folder for a claim: one that lasts, or else `temporary`. */
  claimFolder(claimName: string, temporary: string): string;
  /** Takes each piece of a pod's log, with timestamps. */
  keepLog(pod: Pod, stamped: Buffer): void;
}
