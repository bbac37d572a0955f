/** Why a request or a job was refused or failed, with the HTTP status that the client gets. */
const STATUS = {
  InvalidRequest: 400,
  InvalidJob: 400,
  Unauthorized: 401,
  Forbidden: 403,
  NotFound: 404,
  MethodNotAllowed: 405,
  Conflict: 409,
  PreconditionFailed: 412,
  TooLarge: 413,
  InvalidJson: 422,
  TooManyRequests: 429,
  NodeFailed: 500,
  RunFailed: 500,
  Unavailable: 503,
  ChainTimeout: 504,
  StorageFull: 507,
  TooManyHops: 508,
} as const;

export type JobReason = keyof typeof STATUS;

export const isJobReason = (reason: string): reason is JobReason => Object.hasOwn(STATUS, reason);

/** A refusal whose message is meant for the client. */
export class JobError extends Error {
  readonly reason: JobReason;
  readonly status: number;

  constructor(reason: JobReason, message: string) {
    super(message);
    this.reason = reason;
    this.status = STATUS[reason];
  }
}
