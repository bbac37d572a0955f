import { existsSync, readFileSync } from "node:fs";
import { isIPv6 } from "node:net";
import { homedir } from "node:os";
import { delimiter, dirname, join, resolve } from "node:path";
import {
  type Cluster,
  type Context,
  newClusters,
  newContexts,
  newUsers,
  type User,
} from "@kubernetes/client-node/dist/config_types.js";
import { loadAll } from "js-yaml";

/** An API server, and who we are to it. */
export interface Target {
  cluster: Cluster;
  user: User;
  namespace: string;
  inCluster: boolean;
}

interface Kubeconfig {
  current?: string;
  clusters: Cluster[];
  users: User[];
  contexts: Context[];
}

interface KubeconfigDocument {
  "current-context"?: string;
  clusters?: unknown;
  contexts?: unknown;
  users?: { user?: { tokenFile?: string } }[];
}

const ACCOUNT_FOLDER = "/var/run/secrets/kubernetes.io/serviceaccount";

const readsTokenFrom = (tokenFile: string): Pick<User, "authProvider"> => ({
  authProvider: { name: "tokenFile", config: { tokenFile } },
});

function readKubeconfig(file: string): Kubeconfig {
  const beside = (path: string | undefined): string | undefined => (path ? resolve(dirname(file), path) : undefined);
  try {
    const document = (loadAll(readFileSync(file, "utf8"))[0] ?? {}) as KubeconfigDocument;
    const users = newUsers(document.users).map((user, index): User => {
      const tokenFile = beside(document.users?.[index]?.user?.tokenFile);
      return {
        ...user,
        certFile: beside(user.certFile),
        keyFile: beside(user.keyFile),
        exec: user.exec?.command?.includes("/") ? { ...user.exec, command: beside(user.exec.command) } : user.exec,
        ...(tokenFile && readsTokenFrom(tokenFile)),
      };
    });
    const clusters = newClusters(document.clusters).map((cluster) => ({ ...cluster, caFile: beside(cluster.caFile) }));
    return { current: document["current-context"], clusters, users, contexts: newContexts(document.contexts) };
  } catch (error) {
    // The rest of a YAML error quotes the file, which holds secrets.
    throw new Error(`Cannot read the kubeconfig ${file}: ${(error as Error).message.split("\n")[0]}`);
  }
}

/** As in kubectl, the first file to set something wins. */
function fromFiles(files: string[], contextName: string | undefined): Target {
  const configs = files.map(readKubeconfig);
  const place = `The kubeconfig ${files.join(delimiter)}`;
  function named<T extends { name: string }>(what: string, entries: T[], name: string): T {
    const found = entries.find((entry) => entry.name === name);
    if (found) return found;
    throw new Error(`${place} has no ${what} "${name}". It has: ${entries.map((e) => e.name).join(", ") || "none"}`);
  }

  const current = contextName ?? configs.find((config) => config.current)?.current;
  if (!current) throw new Error(`${place} has no current context. Choose one with --context`);
  const contexts = configs.flatMap((config) => config.contexts);
  const clusters = configs.flatMap((config) => config.clusters);
  const users = configs.flatMap((config) => config.users);
  const context = named("context", contexts, current);
  const cluster = named("cluster", clusters, context.cluster);
  if (!/^https?:$/.test(URL.parse(cluster.server)?.protocol ?? "")) {
    throw new Error(`${place} gives cluster "${cluster.name}" the server "${cluster.server}", which is no https URL`);
  }
  const user = context.user ? named("user", users, context.user) : { name: "anonymous" };
  return { cluster, user, namespace: context.namespace ?? "default", inCluster: false };
}

function fromPod(host: string, folder: string): Target {
  const server = `https://${isIPv6(host) ? `[${host}]` : host}:${process.env.KUBERNETES_SERVICE_PORT ?? 443}`;
  return {
    cluster: { name: "in-cluster", server, caFile: join(folder, "ca.crt"), skipTLSVerify: false },
    user: { name: "in-cluster", ...readsTokenFrom(join(folder, "token")) },
    namespace: readFileSync(join(folder, "namespace"), "utf8").trim(),
    inCluster: true,
  };
}

/** Looks where kubectl does: the named file, `$KUBECONFIG`, `~/.kube/config`, then the pod's service account. */
export function findTarget(choice: { kubeconfig?: string; context?: string }, accountFolder = ACCOUNT_FOLDER): Target {
  if (choice.kubeconfig) return fromFiles([choice.kubeconfig], choice.context);
  const { KUBECONFIG, KUBERNETES_SERVICE_HOST: host } = process.env;
  const candidates = KUBECONFIG ? KUBECONFIG.split(delimiter) : [join(homedir(), ".kube", "config")];
  const files = candidates.filter((file) => existsSync(file));
  if (files.length > 0) return fromFiles(files, choice.context);
  if (host && !choice.context && existsSync(join(accountFolder, "token"))) return fromPod(host, accountFolder);
  throw new Error(`No kubeconfig at ${candidates.join(" or ")}. Name one with --kubeconfig or KUBECONFIG`);
}
