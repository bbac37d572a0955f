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

/** An init container has exited with an error. The message is the end of its output. */
export class InitFailed extends Error {
  readonly container: string;
  readonly exitCode: number;

  constructor(container: string, exitCode: number, message: string) {
    super(message);
    this.container = container;
    this.exitCode = exitCode;
  }
}
