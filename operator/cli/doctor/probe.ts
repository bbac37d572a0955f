import { setTimeout as pause } from "node:timers/promises";
import manifest from "../../../package.json" with { type: "json" };
import { own } from "../../api/json.ts";
import { API_VERSION, LABEL } from "../../api/names.ts";
import { FAILURE_REASONS, WAIT_REASONS } from "../../api/reasons.ts";
import { type Draft, isFinished, type Task } from "../../api/resources.ts";
import { hasCode, type Kube } from "../../kube/port.ts";
import { RELAY_ROLE } from "../../runs/files/relay-task.ts";
import { UNNOTICED_MS } from "../../runs/unnoticed.ts";
import { elapsed, formatDuration } from "../text.ts";
import { fault, OPERATOR_LOG, ok, skipped, type Verdict, warning } from "./verdict.ts";

export interface ProbeOptions {
  kube: Kube;
  namespace: string;
  instance?: string;
  /** In milliseconds. */
  timeout: number;
  signal: AbortSignal;
}

const LOOK_MS = 200;

/** Only a pod can ask the operator for its version, and doing so shows that pods reach the task API. */
const SOURCE = `import { readFileSync } from "node:fs";
export default async () => ({ answer: await ask() });
async function ask() {
  const { BATON_API, BATON_TOKEN_FILE } = process.env;
  const headers = { authorization: "Bearer " + readFileSync(BATON_TOKEN_FILE, "utf8") };
  try {
    const response = await fetch(BATON_API + "/v1/version", { method: "POST", headers, signal: AbortSignal.timeout(10000) });
    if (response.ok || response.status === 404) return { version: (await response.json()).version };
    return { trouble: BATON_API + " answered " + response.status + " " + (await response.text()).slice(0, 200) };
  } catch (error) {
    return { trouble: BATON_API + ": " + (error.cause?.message || error.message) };
  }
}`;

type Answer = { version?: string; trouble?: string };

function probeTask({ namespace, instance }: ProbeOptions): Draft<Task> {
  // Like a relay, it is no run of the user's, and must not become @latest.
  const labels = { [LABEL.role]: RELAY_ROLE, ...(instance && { [LABEL.instance]: instance }) };
  return {
    apiVersion: API_VERSION,
    kind: "Task",
    metadata: { namespace, generateName: "baton-doctor-", labels },
    spec: {
      service: "doctor",
      services: { doctor: { children: true, returns: ["answer"], script: { language: "node", source: SOURCE } } },
      ttl: "1m",
      ttlAfterFailure: "1m",
    },
  };
}

/** The Task when it has ended, or as it is when patience has. It is deleted either way. */
async function runProbe(options: ProbeOptions): Promise<Task> {
  const { kube, namespace, timeout, signal } = options;
  let task = await kube.create("Task", probeTask(options));
  const { name, uid } = task.metadata;
  const began = Date.now();
  try {
    while (!isFinished(task) && Date.now() - began < (task.status ? timeout : Math.min(timeout, UNNOTICED_MS))) {
      await pause(LOOK_MS);
      signal.throwIfAborted();
      const fresh = await kube.get("Task", namespace, name);
      if (!fresh) throw new Error(`Task ${name} was deleted while it ran`);
      task = fresh;
    }
    return task;
  } finally {
    // If this fails, the Task still expires.
    await kube.delete("Task", namespace, name, { uid }).catch(() => {});
  }
}

function noOperator({ namespace, instance, timeout }: ProbeOptions): Verdict {
  const runs = instance ? `runs with ${LABEL.instance}=${instance}` : "runs";
  return fault(
    `none picked up a Task in ${formatDuration(Math.min(timeout, UNNOTICED_MS))}`,
    `No install serves ${runs} in namespace ${namespace}, or its operator is down. An administrator can check:\n` +
      "kubectl get pods -A -l app.kubernetes.io/name=baton\n" +
      "and, in the release's values, watchNamespaces and instance.",
  );
}

function versionVerdict({ version, trouble }: Answer): Verdict {
  const ours = manifest.version;
  if (trouble)
    return fault(
      `it runs Tasks, but their pods cannot use its task API, ${trouble}`,
      "Files and children need that. Check the cluster's DNS, and let NetworkPolicies pass traffic from this namespace to the operator.",
    );
  if (version === ours) return ok(`version ${version}, as this command`);
  return warning(
    version ? `version ${version}, and this command is ${ours}` : `it is older than this command, which is ${ours}`,
    "Upgrade the Helm release or the command, whichever is older.",
  );
}

const CHECK_IMAGE =
  "Check that scriptImages.node, in the chart's values, is an image of Node that your nodes can pull.";

/** Where the usual advice is about a script or a manifest, which the user did not write. */
const CURES = {
  PodStarting: "Its image may still be on its way. Try again, with a longer --timeout.",
  Error: CHECK_IMAGE,
  StartError: CHECK_IMAGE,
  ImagePullBackOff: CHECK_IMAGE,
  NotAllowed: "Choose another namespace than the operator's own, with -n.",
};

function podVerdict(task: Task, timeout: number): Verdict {
  const { phase, reason = "PodStarting", message, attempts } = task.status ?? {};
  if (phase === "Succeeded")
    return ok(`one ran on node ${attempts?.at(-1)?.node} in ${elapsed(task.status ?? {}, Date.now())}`);
  const reasons: Record<string, { means: string; cure?: string }> = isFinished(task) ? FAILURE_REASONS : WAIT_REASONS;
  const about = own(reasons, reason);
  const what = isFinished(task) ? "it failed" : `it had not ended after ${formatDuration(timeout)}`;
  const usual = about?.cure?.replace(/, then `baton retry`$/, "") ?? `See the operator's log: ${OPERATOR_LOG}`;
  const cure = own(CURES, reason) ?? `${usual}.`;
  return fault(`${what}, with ${reason}: ${message ?? about?.means}`, cure);
}

/** Runs one Task, which shows whether an operator serves the namespace and whether its pods work. */
export async function checkOperatorAndPod(options: ProbeOptions): Promise<{ operator: Verdict; pod: Verdict }> {
  let task: Task;
  try {
    task = await runProbe(options);
  } catch (error) {
    if (!hasCode(error, 400, 403, 404, 422)) throw error;
    const cure = hasCode(error, 404)
      ? `Choose a namespace with -n, or create this one: kubectl create namespace ${options.namespace}`
      : "Mend what the message names.";
    return {
      operator: skipped("no Task could be created"),
      pod: fault(`its Task was refused: ${error.message}`, cure),
    };
  }
  if (!task.status) return { operator: noOperator(options), pod: skipped("no operator took it") };
  const answer = task.status.results?.answer as Answer | undefined;
  const operator = answer ? versionVerdict(answer) : ok("it serves this namespace; only a pod can ask for its version");
  return { operator, pod: podVerdict(task, options.timeout) };
}
