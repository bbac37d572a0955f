import type { Kube } from "../../../operator/kube/port.ts";
import { helm } from "../../support/commands.ts";

/** Where `make deploy` installs the operator. */
export const RELEASE = { name: "baton", namespace: "baton-system", labelSelector: "app.kubernetes.io/name=baton" };

/** The holder of the installed operator's Lease; empty when there is none. */
export const leaderOf = async (kube: Kube, { namespace, name }: { namespace: string; name: string } = RELEASE) =>
  String((await kube.get("Lease", namespace, name))?.spec?.holderIdentity ?? "");

/** Changes the release's values. The returned function puts them back. */
export async function changeRelease(values: Record<string, unknown>): Promise<() => Promise<unknown>> {
  const options = ["--namespace", RELEASE.namespace, "--force-conflicts", "--wait", "--timeout", "3m"];
  await helm(["upgrade", RELEASE.name, "charts/baton", "--reuse-values", "--values", "-", ...options], {
    input: JSON.stringify(values),
  });
  return () => helm(["rollback", RELEASE.name, ...options]);
}
