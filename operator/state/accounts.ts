import { LABEL } from "../api/names.ts";
import type { Service } from "../api/resources.ts";
import { serviceRefusal } from "../engine/policy.ts";
import type { Context } from "./context.ts";

/** Why a service may not have the account or token that it asks for. The label is read each time, so removing it counts at once. */
export async function accountRefusal(
  { kube, settings }: Context,
  service: Service,
  namespace: string,
): Promise<string | undefined> {
  const refusal = serviceRefusal(service, namespace, settings);
  const name = service.pod?.serviceAccountName;
  if (!refusal || typeof name !== "string") return refusal;
  const account = await kube.get("ServiceAccount", namespace, name);
  return serviceRefusal(service, namespace, settings, account?.metadata.labels?.[LABEL.allowed] === "true");
}
