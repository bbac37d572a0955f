/** Why a pod cannot run on this machine. It becomes the reason and message of the failed pod. */
export class CannotRun extends Error {
  readonly reason: string;

  constructor(reason: string, message: string) {
    super(message);
    this.reason = reason;
  }
}

export const needsCluster = (what: string): CannotRun =>
  new CannotRun("NeedsCluster", `${what} needs a cluster; local mode cannot provide it`);
