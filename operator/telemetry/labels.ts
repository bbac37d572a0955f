// Label values come only from these lists, so no name, reason or status code that a user picks can add a series.

const OTHER = "Other";

const words = (text: string): string[] => text.trim().split(/\s+/);

export const FAILURE_REASONS = words(`
  Error Timeout OOMKilled OutputLimitExceeded ProcessLimitExceeded SandboxUnavailable ChildFailed FinallyFailed Rejected
  InvalidSpec UnknownService LibraryNotFound MissingArguments UnresolvedReference InvalidArgument InvalidExpression
  InvalidResults ResultsTooLarge ResultsLost ValueLost ArgumentsTooLarge TooManyTasks NotAllowed Refused
  ImagePullBackOff CreateContainerConfigError StartError StartTimeout QuotaExceeded Unschedulable SemaphoreTimeout
  TooDeep TooManyItems StepCancelled InternalError PodRejected Evicted NodeLost PodDeleted ${OTHER}
`);

export const WAIT_REASONS = words(`
  AwaitingApproval WaitingForSemaphore Suspended RetryBackoff PodStarting Unschedulable QuotaExceeded Forbidden
  ApiUnavailable ImagePullBackOff CreateContainerConfigError ${OTHER}
`);

export const API_CODES = ["none", "2xx", "3xx", "4xx", "5xx", "401", "403", "404", "409", "410", "429"];
export const GATEWAY_CODES = ["2xx", "3xx", "4xx", "5xx", "401", "403", "404", "413", "429", "504", "507"];

export const reasonLabel = (known: string[], reason = ""): string => (known.includes(reason) ? reason : OTHER);

export function codeLabel(known: string[], code: number): string {
  const candidates = [String(code), code === 0 ? "none" : `${Math.max(Math.floor(code / 100), 2)}xx`];
  return candidates.find((label) => known.includes(label)) ?? "5xx";
}
