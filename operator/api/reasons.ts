// Every `status.reason` that Baton gives. The metric labels and the manual's tables come from this list.

interface About {
  means: string;
  /** What to do about it. */
  cure?: string;
  /** Metrics count it as `Other`, to keep the number of series down. */
  rare?: true;
}

interface Wait extends About {
  /** What ends the wait. With none, it lasts until the run's timeout. */
  deadline?: string;
}

const START_TIMEOUT = "`pods.startTimeout`, 30m";
const BROKEN_START = { cure: "Supply what the message names", deadline: "`pods.brokenStartTimeout`, 2m" };
const MISTAKE = { cure: "`baton lint` shows the place" };
const LOST_POD = { cure: "`baton retry`, or raise `retry.infrastructure`" };
const DEADLINE = { cure: "Raise it, then `baton retry`" };
const LIMIT = { cure: "Pass large data as a file, or split the run" };

/** Why an unfinished object waits. A wait that reaches its deadline fails, most often with the same reason. */
export const WAIT_REASONS = {
  WaitingForLibrary: {
    means: "A named Library is not in the namespace",
    deadline: "`runs.libraryTimeout`, 2m",
    cure: "Apply it",
    rare: true,
  },
  Unschedulable: {
    means: "No node can take the pod, or its claim is unbound",
    deadline: START_TIMEOUT,
    cure: "Add capacity, or mend the placement",
  },
  PodStarting: {
    means: "The pod has taken over 15 s, usually pulling its image",
    deadline: START_TIMEOUT,
    cure: "`kubectl describe pod`",
  },
  QuotaExceeded: {
    means: "A ResourceQuota is full. Waiting uses no retry",
    deadline: `For a pod, ${START_TIMEOUT}`,
    cure: "Raise the quota, or lower `maxParallel`",
  },
  ApiUnavailable: {
    means: "The API server cannot take a write for now, for instance because a webhook is down",
    deadline: `For a pod, ${START_TIMEOUT}`,
    cure: "Mend what the message names",
  },
  Forbidden: {
    means: "The operator lacks a right",
    deadline: `For a pod, ${START_TIMEOUT}`,
    cure: "`helm upgrade` restores its roles",
  },
  ImagePullBackOff: { means: "The image cannot be pulled", ...BROKEN_START },
  ErrImageNeverPull: { means: "The image is not on the node, and may not be pulled", ...BROKEN_START, rare: true },
  ImageInspectError: {
    means: "The node cannot look the image up, as when CRI-O refuses a short name",
    ...BROKEN_START,
    rare: true,
  },
  CrashLoopBackOff: {
    means: "An injected init container keeps failing",
    deadline: START_TIMEOUT,
    cure: "Mend the container that the message names",
    rare: true,
  },
  InvalidImageName: { means: "The image's name is malformed", ...BROKEN_START, rare: true },
  CreateContainerConfigError: { means: "A Secret or ConfigMap for the environment is missing", ...BROKEN_START },
  CreateContainerError: { means: "The container runtime cannot create the container", ...BROKEN_START, rare: true },
  RunContainerError: { means: "The container runtime cannot start the container", ...BROKEN_START, rare: true },
  FailedMount: { means: "A volume's Secret or ConfigMap is missing", ...BROKEN_START, rare: true },
  RetryBackoff: { means: "An attempt failed, and another follows", deadline: "`retry.maxBackoff`" },
  WaitingForSemaphore: {
    means: "All of the semaphore's permits are taken",
    deadline: "`semaphore.timeout`",
    cure: "Delete any Task left by `kubectl delete --cascade=orphan`: it keeps its permit",
  },
  WaitingForWorker: {
    means: "All the workers that its service's `reuse.pods` allows are busy",
    rare: true,
  },
  WaitingForTurn: {
    means: "The run, or a composite service, has as many pods as its `maxParallel` allows",
    rare: true,
  },
  AwaitingApproval: {
    means: "Nobody has decided, or the answer has a mistake",
    deadline: "The step's `timeout`",
    cure: "`baton approve`",
  },
  Suspended: { means: "`spec.suspend` is set", cure: "`baton resume`" },
  Fetching: {
    means: "A pod is fetching an `s3://` or `https://` argument",
    deadline: "`timeout` in the run's `defaults`",
    rare: true,
  },
  WaitingForChildren: {
    means: "The script has returned, and its children are still running",
    deadline: "The service's `timeout`",
    rare: true,
  },
  Stopping: { means: "Pods are being stopped", deadline: "Their grace period, 10s", rare: true },
} satisfies Record<string, Wait>;

/** How an object ended, if it did not fail. */
export const ENDING_REASONS = {
  Succeeded: { means: "The work was done" },
  Cached: { means: "The results of an earlier call were reused" },
  Approved: { means: "The approval was given" },
  Cancelled: { means: "It was cancelled", cure: "`baton retry` goes on from there" },
  Withdrawn: {
    means: "It had not begun, or was waiting for approval, when another item or branch of its step failed",
    cure: "`status.cause` on the run names the failure",
  },
} satisfies Record<string, About>;

/** Why an object or an attempt failed. */
export const FAILURE_REASONS = {
  Error: {
    means: "The script raised an error or exited non-zero",
    cure: "`status.cause` names the Task; see `baton logs`",
  },
  ChildFailed: { means: "A child that the script waited for failed", cure: "`status.cause` names the Task" },
  StepCancelled: { means: "One of the run's Tasks or Chains was cancelled", cure: "`baton retry`" },
  Rejected: { means: "An approval was refused", cure: "`baton retry` asks again" },
  FinallyFailed: { means: "`chain` succeeded and `finally` did not", cure: "`baton retry` runs only what failed" },
  Timeout: { means: "A `timeout` passed", ...DEADLINE },
  StartTimeout: { means: "The pod did not start within `pods.startTimeout`", ...DEADLINE },
  SemaphoreTimeout: { means: "No permit came free within `semaphore.timeout`", ...DEADLINE },
  OOMKilled: { means: "The container passed its memory limit", cure: "Raise `resources.limits.memory`" },
  StartError: {
    means: "The command could not be started, or an injected init container failed",
    cure: "Check the image and `command`, or the container that the message names",
  },
  ImagePullBackOff: {
    means: "The image could not be pulled in time",
    cure: "Mend the image's name or the pull secret",
  },
  CreateContainerConfigError: { means: "A Secret or ConfigMap did not appear in time", cure: "Create it" },
  Unschedulable: { means: "No node took the pod in time", cure: "Add capacity, or mend the placement" },
  QuotaExceeded: { means: "A ResourceQuota stayed full", cure: "Raise the quota, or lower `maxParallel`" },
  PodDeleted: { means: "Someone deleted the pod", ...LOST_POD },
  Evicted: { means: "The pod was evicted, preempted or otherwise told to stop", ...LOST_POD },
  NodeLost: { means: "The pod's node went away, or was silent for `pods.lostNodeTimeout`, 5m", ...LOST_POD },
  AttachFailed: {
    means: "The pod did not acknowledge a call that was sent by attaching. The next attempt, if any, mounts it",
    cure: "Set `pods.delivery: mount` to skip the first try",
    rare: true,
  },
  InvalidSpec: { means: "The manifest is malformed", ...MISTAKE },
  UnknownService: { means: "A step calls a service that the run does not have", ...MISTAKE },
  MissingArguments: { means: "A param has no value and no default", ...MISTAKE },
  UnresolvedReference: { means: 'An "@name" has no value', ...MISTAKE },
  InvalidArgument: { means: "An argument has the wrong type or size", ...MISTAKE },
  InvalidExpression: { means: "An expression failed, or a `when` gave neither true nor false", ...MISTAKE },
  LibraryNotFound: { means: "A Library never appeared", cure: "Apply it, then `baton retry`" },
  NotAllowed: {
    means:
      "A service account that is not allowed, a Library that is not shared, a run in the operator's own namespace, or approvers that cannot be enforced",
    cure: "Label the account `baton.dev/allowed=true`, or use another namespace. For approvers, see [Who did what](../people.md)",
  },
  PodRejected: { means: "The API server or an admission policy refused the pod", cure: "Mend what the message names" },
  Refused: { means: "The same, for an object other than a pod", cure: "Mend what the message names" },
  InvalidResults: { means: "What was returned does not match `returns`", cure: "Mend the script" },
  ResultsLost: { means: "The results arrived cut, or the pod's log was gone", cure: "`baton retry`" },
  NoStore: {
    means: "A service needs files, packages or a large bundle, and the install has no store",
    cure: "Set `store` in the chart's values",
    rare: true,
  },
  StoreUnavailable: {
    means: "The store did not answer, or kept failing. It counts against `retry.infrastructure`",
    cure: "Mend the store, then `baton retry`",
  },
  FileMissing: { means: "A file is not in this namespace's part of the store", cure: "Submit the run anew" },
  FileCorrupt: {
    means: "A file's size or SHA-256 is not what its handle says",
    cure: "Check the store, and submit the run anew",
    rare: true,
  },
  FileUnsafe: {
    means: "A folder holds a name or a link that leads outside it, or a device",
    cure: "Mend the step that made the folder",
    rare: true,
  },
  DiskFull: { means: "The pod has no room for a file", cure: "Raise `ephemeral-storage` in `resources`", rare: true },
  FetchFailed: {
    means: "An `s3://` or `https://` address could not be read or written",
    cure: "Check the address, and the param's `fetch`",
    rare: true,
  },
  NotPushed: {
    means: "A script's packages or large bundle are not in this namespace's part of the store",
    cure: "`baton render --push`, then `baton retry`",
    rare: true,
  },
  PackagesMismatch: {
    means: "The packages are for another platform or version of Python than the pod has",
    cure: "Submit again for the image's platform and version",
    rare: true,
  },
  ResultsTooLarge: { means: "The results are over a limit", ...LIMIT },
  ArgumentsTooLarge: { means: "A call's arguments are over their limit", ...LIMIT },
  BagTooLarge: { means: "The bag would hold too many names", ...LIMIT, rare: true },
  TooManyItems: { means: "A `forEach` has too many items", cure: "Give each item more work" },
  TooManyTasks: { means: "The run would pass `runs.maxTasks`", cure: "Split the run, or raise the limit" },
  TooDeep: { means: "Calls nest too deeply", cure: "Look for a service that calls itself without end" },
  OutputLimitExceeded: { means: "A sandboxed script printed too much" },
  ProcessLimitExceeded: { means: "A sandboxed script started too many processes" },
  SandboxUnavailable: { means: "The sandbox could not be set up", cure: "Mend what the message names" },
  NodeFailed: { means: "A program of a job failed", cure: "See `baton logs`", rare: true },
  NeedsCluster: {
    means: "Local mode cannot provide what the service asks for",
    cure: "Use a cluster, or for a container Docker or Podman",
    rare: true,
  },
  Interrupted: { means: "The command that ran a local run ended first", cure: "`baton retry --local`", rare: true },
  InterpreterMissing: { means: "Local mode cannot find the script's interpreter", cure: "Install it", rare: true },
  TooManyParents: {
    means: "Too many scripts wait for children at once in local mode",
    cure: "Use a cluster",
    rare: true,
  },
  ValueLost: { means: "Someone deleted a ConfigMap of the run", cure: "Submit the run anew" },
  InternalError: { means: "A fault in Baton, or a damaged stored object", cure: "The operator's log has the stack" },
} satisfies Record<string, About>;

/** Why a Schedule passed over an instant, or cannot run at all. */
export const SCHEDULE_REASONS = {
  Suspended: { means: "`spec.suspend` is set" },
  Overlap: { means: "An earlier run was still under way", cure: "Set `overlap` to `Allow` or `Replace`" },
  Missed: { means: "The instant passed by more than `startingDeadline`" },
  InvalidSpec: { means: "The Schedule is malformed", ...MISTAKE },
} satisfies Record<string, About>;

/** Why a Trigger is not ready. One whose `workflow` has a mistake has the reason with which its runs fail. */
export const TRIGGER_REASONS = {
  Suspended: { means: "`spec.suspend` is set" },
  InvalidSpec: { means: "The Trigger is malformed", ...MISTAKE },
  InvalidExpression: { means: "One of its expressions cannot work", ...MISTAKE },
  NotAllowed: { means: "It is in the operator's own namespace", cure: "Use another namespace" },
  SecretForbidden: { means: "The operator may not read the Secret", cure: "Run the two commands in the message" },
  SecretNotFound: { means: "The Secret is not there", cure: "Create it" },
  SecretUnusable: { means: "The Secret lacks the key, or its value is empty or malformed", cure: "Mend the Secret" },
} satisfies Record<string, About>;

/** A reason that Baton passes on: from a script, the kubelet, a job or a stored status. */
type ReportedReason = string & { readonly reported: unique symbol };

export type Reason =
  | keyof typeof WAIT_REASONS
  | keyof typeof ENDING_REASONS
  | keyof typeof FAILURE_REASONS
  | keyof typeof SCHEDULE_REASONS
  | keyof typeof TRIGGER_REASONS
  | ReportedReason;

export const reportedReason = (reason: string): Reason => reason as ReportedReason;

/** The reasons of a list that have a metric series of their own. */
export const commonReasons = (reasons: Record<string, About>): string[] =>
  Object.entries(reasons).flatMap(([reason, { rare }]) => (rare ? [] : [reason]));
