import type { Pod } from "../../api/resources.ts";
import type { Trouble } from "../../pods/state.ts";
import type { Context } from "../../state/context.ts";

/** For what the kubelet reports only in an Event. */
export async function troubleInEvents(
  { kube, log }: Context,
  { metadata }: Pod,
  reason: "FailedMount" | "Evicted",
): Promise<Trouble | undefined> {
  try {
    const fieldSelector = `involvedObject.uid=${metadata.uid},reason=${reason}`;
    const event = (await kube.list("Event", { namespace: metadata.namespace, fieldSelector })).items.at(-1);
    return event && { reason, message: String(event.message) };
  } catch (error) {
    log.debug({ pod: metadata.name, err: error }, "could not read a pod's Events");
    return undefined;
  }
}
