import { GROUP } from "../../api/names.ts";
import type { Connection } from "../../kube/connect.ts";
import { hasCode, KINDS } from "../../kube/port.ts";
import { fault, ok, type Verdict, warning } from "./verdict.ts";

interface Right {
  group: string;
  resource: string;
  subresource?: string;
  verb: string;
}

const rights = (group: string, resources: string[], verbs: string[]): Right[] =>
  resources.flatMap((path) => {
    const [resource = "", subresource] = path.split("/");
    return verbs.map((verb) => ({ group, resource, subresource, verb }));
  });

const VERBS = ["get", "list", "watch", "create", "update", "patch", "delete"];

/** What the commands use of the chart's edit role. */
const NEEDED = [
  ...rights(GROUP, ["workflows", "chains", "tasks", "libraries", "schedules"], VERBS),
  ...rights("", ["configmaps", "pods/log"], ["get"]),
  ...rights("", ["pods/portforward"], ["get", "create"]),
];

async function userName({ kube }: Connection): Promise<string> {
  const { apiVersion } = KINDS.SelfSubjectReview;
  const { status } = await kube.create("SelfSubjectReview", { apiVersion, kind: "SelfSubjectReview", metadata: {} });
  return status?.userInfo?.username ?? "an unnamed user";
}

export async function checkConnection(connection: Connection): Promise<Verdict> {
  const { server, ask } = connection;
  try {
    const [{ gitVersion }, user] = await Promise.all([ask<{ gitVersion: string }>("/version"), userName(connection)]);
    return ok(`Kubernetes ${gitVersion} at ${server}, as ${user}`);
  } catch (error) {
    const { message } = error as Error;
    return hasCode(error, 401, 403)
      ? fault(`${server} does not know you: ${message}`, "Log in again, or renew the credentials in your kubeconfig.")
      : fault(message, "Check your network and the kubeconfig's server, or choose another cluster with --context.");
  }
}

async function isAllowed({ ask, namespace }: Connection, right: Right): Promise<boolean> {
  const apiVersion = "authorization.k8s.io/v1";
  const review = { apiVersion, kind: "SelfSubjectAccessReview", spec: { resourceAttributes: { ...right, namespace } } };
  return (await ask<{ status: { allowed: boolean } }>(`/apis/${apiVersion}/selfsubjectaccessreviews`, review)).status
    .allowed;
}

/** Resources that lack the same verbs are named together. */
function inWords(missing: Right[]): string {
  const byResource = Map.groupBy(missing, ({ resource, subresource }) =>
    subresource ? `${resource}/${subresource}` : resource,
  );
  const byVerbs = Map.groupBy(byResource, ([, lacking]) => lacking.map(({ verb }) => verb).join(", "));
  return [...byVerbs].map(([verbs, group]) => `${verbs} ${group.map(([name]) => name).join(", ")}`).join("; ");
}

export async function checkRights(connection: Connection): Promise<Verdict & { canProbe: boolean }> {
  const { namespace } = connection;
  const allowed = await Promise.all(NEEDED.map((right) => isAllowed(connection, right)));
  const missing = NEEDED.filter((_, at) => !allowed[at]);
  const canProbe = !missing.some(({ resource, verb }) => resource === "tasks" && ["get", "create"].includes(verb));
  if (missing.length === 0) return { ...ok(`you may run and manage runs in namespace ${namespace}`), canProbe };
  const user = await userName(connection);
  const quoted = /^[\w@.:/-]+$/.test(user) ? user : `'${user.replaceAll("'", "'\\''")}'`;
  const cure =
    "Choose your namespace with -n, or ask an administrator for the edit role:\n" +
    `kubectl create rolebinding NAME -n ${namespace} --clusterrole=edit --user=${quoted}\n` +
    "If you have that role, the chart's rbac.aggregate is off.";
  const canRun = !missing.some(({ resource }) => resource !== "schedules" && resource !== "pods");
  return {
    ...(canRun ? warning : fault)(`in namespace ${namespace} you may not: ${inWords(missing)}`, cure),
    canProbe,
  };
}
