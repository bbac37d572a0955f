import { existsSync, readFileSync } from "node:fs";
import { isIPv6 } from "node:net";
import { homedir } from "node:os";
import { delimiter, join } from "node:path";
import { type Entry, KubeconfigFile, type Section } from "./kubeconfig-file.ts";

export type Cluster = Entry<"cluster">;
export type User = Entry<"user">;

/** An API server, and who we are to it. */
export interface Target {
  cluster: Cluster;
  user: User;
  namespace: string;
  inCluster: boolean;
}

const ACCOUNT_FOLDER = "/var/run/secrets/kubernetes.io/serviceaccount";

/** Without a slash at its end, so that a path can be appended. kubectl takes a bare HOST:PORT for plain HTTP. */
function serverUrl({ name, server }: Cluster, place: string): string {
  const url = URL.parse(server.includes("://") ? server : `http://${server}`);
  if (!url || !/^https?:$/.test(url.protocol)) {
    throw new Error(`${place} gives cluster "${name}" the server "${server}", which is no https URL`);
  }
  return Object.assign(url, { search: "", hash: "" }).href.replace(/\/+$/, "");
}

/** As in kubectl, the first file that has an entry of the name gives all of that entry. */
function fromContext(files: KubeconfigFile[], contextName: string, place: string, defaultNamespace: string): Target {
  function named<S extends Section>(section: S, name = ""): Entry<S> {
    const file = files.find((file) => file.names(section).includes(name));
    if (file) return file.entry(section, name);
    const known = new Set(files.flatMap((file) => file.names(section)));
    throw new Error(`${place} has no ${section} "${name}". It has: ${[...known].join(", ") || "none"}`);
  }

  const context = named("context", contextName);
  const cluster = named("cluster", context.cluster);
  const server = serverUrl(cluster, place);
  const isSecure = server.startsWith("https:");
  const isKnown = files.some((file) => file.names("user").includes(context.user ?? ""));
  const user = context.user && (isSecure || isKnown) ? named("user", context.user) : { name: "anonymous" };
  const { name, as, "as-uid": uid, "as-groups": groups, "as-user-extra": extra }: User = user;
  if (!as && (uid || groups?.length || Object.keys(extra ?? {}).length > 0)) {
    throw new Error(`${place} gives user "${name}" as-uid, as-groups or as-user-extra, which need "as"`);
  }
  return {
    cluster: { ...cluster, server },
    // Like kubectl, never send credentials over plain HTTP.
    user: isSecure ? user : { name, as, "as-uid": uid, "as-groups": groups, "as-user-extra": extra },
    namespace: context.namespace ?? defaultNamespace,
    inCluster: false,
  };
}

/** The service account of the pod that this process runs in, if it runs in one. */
function fromPod(folder: string): Target | undefined {
  const { KUBERNETES_SERVICE_HOST: host, KUBERNETES_SERVICE_PORT: port = "443", POD_NAMESPACE } = process.env;
  const [tokenFile, namespaceFile] = [join(folder, "token"), join(folder, "namespace")];
  if (!host || !existsSync(tokenFile)) return undefined;
  const server = `https://${isIPv6(host) ? `[${host}]` : host}:${port}`;
  return {
    cluster: { name: "in-cluster", server, "certificate-authority": join(folder, "ca.crt") },
    user: { name: "in-cluster", tokenFile },
    namespace: POD_NAMESPACE || (existsSync(namespaceFile) && readFileSync(namespaceFile, "utf8").trim()) || "default",
    inCluster: true,
  };
}

/** Looks where kubectl does: the named file, `$KUBECONFIG`, `~/.kube/config`, then the pod's service account. */
export function findTarget(choice: { kubeconfig?: string; context?: string }, accountFolder = ACCOUNT_FOLDER): Target {
  const { KUBECONFIG } = process.env;
  const candidates = KUBECONFIG ? KUBECONFIG.split(delimiter) : [join(homedir(), ".kube", "config")];
  const paths = choice.kubeconfig ? [choice.kubeconfig] : candidates.filter((path) => existsSync(path));
  const files = paths.map((path) => new KubeconfigFile(path));
  const place = `The kubeconfig ${paths.join(delimiter)}`;
  const context = choice.context || files.find((file) => file.currentContext)?.currentContext;
  const pod = fromPod(accountFolder);
  if (context && files.length > 0) return fromContext(files, context, place, pod?.namespace ?? "default");
  if (pod && !context) return pod;
  if (files.length > 0) throw new Error(`${place} has no current context. Choose one with --context`);
  throw new Error(`No kubeconfig at ${candidates.join(" or ")}. Name one with --kubeconfig or KUBECONFIG`);
}
