import { ANNOTATION, API_VERSION } from "../api/names.ts";
import { submitterNamedBy } from "../api/people.ts";
import type { Resource } from "../api/resources.ts";
import { ApiError } from "../kube/port.ts";
import type { Settings } from "../settings/settings.ts";
import { boundedMap } from "./bounded-map.ts";
import type { Context } from "./context.ts";

/** Undefined for an operator that was not installed by the chart. */
export const operatorUser = ({ operator: { namespace, serviceAccount } }: Settings): string | undefined =>
  serviceAccount ? `system:serviceaccount:${namespace}:${serviceAccount}` : undefined;

/** The annotations of a run that the operator starts in someone's name. They go after any that a user gave. */
export function startedBy(settings: Settings, user: string | undefined): Record<string, string> {
  const operator = operatorUser(settings);
  return operator ? { [ANNOTATION.submittedBy]: operator, [ANNOTATION.submittedFor]: user ?? "" } : {};
}

/** The runs of a Schedule or Trigger are its author's. */
export const startedFor = (settings: Settings, source: Resource): Record<string, string> =>
  startedBy(settings, submitterNamedBy(source));

// Both are also in the chart's policies.
const PROBE_NAME = "baton-policy-probe";
const PROBE_DENIAL = "cannot be created with its decision";

/** Asks for what the validating policy must deny, as a dry run. A policy may exist and yet not be in force. */
async function probe({ kube }: Context, namespace: string): Promise<boolean> {
  const spec = { approval: { excludeSubmitter: true }, decision: { approved: true } };
  const metadata = { namespace, name: PROBE_NAME };
  try {
    await kube.create("Task", { apiVersion: API_VERSION, kind: "Task", metadata, spec }, { dryRun: true });
    return false;
  } catch (error) {
    if (error instanceof ApiError && error.message.includes(PROBE_DENIAL)) return true;
    throw error;
  }
}

const ANSWER_LASTS_MS = 30_000;
type Answers = ReturnType<typeof boundedMap<{ at: number; inForce: Promise<boolean> }>>;
const answers = new WeakMap<Context["cache"], Answers>();

/**
 * Whether the validating policy is in force in a namespace. Unless `now`, a recent answer will do. It throws if
 * something else refuses the dry run.
 */
export function policyInForce(context: Context, namespace: string, { now = false } = {}): Promise<boolean> {
  const { cache, clock } = context;
  const known: Answers = answers.get(cache) ?? boundedMap(1000);
  answers.set(cache, known);
  const last = known.get(namespace);
  if (last && !now && clock.now() < last.at + ANSWER_LASTS_MS) return last.inForce;
  const inForce = probe(context, namespace);
  known.set(namespace, { at: clock.now(), inForce });
  inForce.catch(() => known.delete(namespace));
  return inForce;
}
