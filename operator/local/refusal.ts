/** Why a pod cannot run on this machine. It becomes the reason and message of the failed pod. */
export class Refusal extends Error {
  readonly reason: string;

  constructor(reason: string, message: string) {
    super(message);
    this.reason = reason;
  }
}

export const needsCluster = (what: string): Refusal =>
  new Refusal("NeedsCluster", `${what} needs a cluster; local mode cannot provide it`);
