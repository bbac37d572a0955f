import { timestamp } from "../api/duration.ts";
import { ANNOTATION, LABEL } from "../api/names.ts";
import { isRestricted, isSeenByPolicies, namedFor, submitterNamedBy } from "../api/people.ts";
import type { CommonStatus, Runnable } from "../api/resources.ts";
import type { Action } from "../api/schema/people.ts";
import { allSteps } from "../api/steps.ts";
import type { Catalog } from "../api/stored.ts";
import { reachable, rootSteps } from "../engine/catalog.ts";
import { type Failure, failure } from "../engine/progress.ts";
import { ApiError } from "../kube/port.ts";
import type { Context } from "../state/context.ts";
import { operatorUser, policyInForce } from "../state/people.ts";

// Annotations name people, and anyone can write one where no policy checks it. The status is the operator's alone, so
// each name is copied there as it is first seen, with whether the policy was in force.

const ACTIONS_KEPT = 20;

async function isVerified(context: Context, object: Runnable): Promise<boolean> {
  try {
    return isSeenByPolicies(object) && (await policyInForce(context, object.metadata.namespace));
  } catch (error) {
    // A webhook that is down must not hold up a cancellation for the sake of a name.
    if (error instanceof ApiError) return false;
    throw error;
  }
}

/** Adds an action to a status. Past the limit the oldest goes, but for the first, which names the submitter. */
export async function withAction<S extends CommonStatus>(
  context: Context,
  object: Runnable,
  status: S,
  { name, ...action }: Pick<Action, "action" | "via"> & { name: string | undefined },
): Promise<S> {
  if (context.settings.operator.local) return status;
  const who = name && ((await isVerified(context, object)) ? { user: name } : { claimed: name });
  const people = [...(status.people ?? []), { ...action, ...who, at: timestamp(context.clock.now()) }];
  return { ...status, people: people.length > ACTIONS_KEPT ? people.toSpliced(1, 1) : people };
}

function submitterOf({ settings }: Context, root: Runnable): { name: string | undefined; via?: string } {
  const name = submitterNamedBy(root);
  if (name === undefined || name !== operatorUser(settings)) return { name };
  const { labels = {}, annotations = {} } = root.metadata;
  const [schedule, trigger] = [labels[LABEL.schedule], labels[LABEL.trigger]];
  const via = trigger ? `Trigger ${trigger}` : schedule && `Schedule ${schedule}`;
  return { name: annotations[ANNOTATION.submittedFor] || undefined, ...(via && { via }) };
}

/** Records who has submitted, retried or cancelled a run since its status was last written. */
export async function withPeople<S extends CommonStatus>(context: Context, root: Runnable, opened: S): Promise<S> {
  const { spec, status: stored } = root;
  let status = opened;
  if (!stored) status = await withAction(context, root, status, { action: "Submitted", ...submitterOf(context, root) });
  else if ((spec.retryCount ?? 0) > (stored.retryCount ?? 0))
    status = await withAction(context, root, status, { action: "Retried", name: namedFor("retriedBy", root) });
  if (spec.cancel && status.people?.at(-1)?.action !== "Cancelled")
    status = await withAction(context, root, status, { action: "Cancelled", name: namedFor("cancelledBy", root) });
  return status;
}

export const submission = (status: CommonStatus | undefined): Action | undefined =>
  status?.people?.find(({ action }) => action === "Submitted");

/** Why this object's approvers cannot be enforced at this moment. */
export async function enforcementRefusal(context: Context, object: Runnable): Promise<Failure | undefined> {
  const { namespace } = object.metadata;
  const cannot = (why: string): Failure => failure("NotAllowed", `an approval limits who may decide it, but ${why}`);
  if (!isSeenByPolicies(object))
    return cannot(`this ${object.kind} has a label that is for Baton's own: ${LABEL.run} or ${LABEL.service}`);
  if (await policyInForce(context, namespace, { now: true })) return undefined;
  return cannot(
    `no admission policy enforces that in namespace ${namespace}; it takes Kubernetes 1.30 or later, and the chart's admissionPolicies`,
  );
}

/** Whether a run that is about to start must be guarded, or why it cannot be. A local run's one user decides all. */
export async function guardRun(
  context: Context,
  root: Runnable,
  status: CommonStatus,
  services: Catalog,
): Promise<Failure | true | undefined> {
  const composites = [...reachable(services, root).values()].flat().map(({ service }) => service);
  const steps = [rootSteps(root), ...composites.flatMap((service) => [service.chain ?? [], service.finally ?? []])];
  const approvals = [
    ...allSteps(steps.flat())
      .map(({ approval }) => approval)
      .filter(isRestricted),
  ];
  if ((approvals.length === 0 && !status.guarded) || context.settings.operator.local) return undefined;
  if (root.spec.reload)
    return failure("NotAllowed", "an approval limits who may decide it, so the run cannot be mended; submit a new run");
  const refusal = await enforcementRefusal(context, root);
  if (refusal) return refusal;
  const { user, via } = submission(status) ?? {};
  if (user || !approvals.some((approval) => approval?.excludeSubmitter)) return true;
  const cure = via
    ? `annotate ${via} with ${ANNOTATION.submittedBy}=YOUR_NAME as you change its workflow`
    : "submit it anew with baton submit";
  return failure("NotAllowed", `an approval excludes the submitter, who is not known; ${cure}`);
}
