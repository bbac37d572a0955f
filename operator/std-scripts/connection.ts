import { execFile, spawn } from "node:child_process";
import { once } from "node:events";
import { existsSync, mkdtempSync, readFileSync, rmSync } from "node:fs";
import { type ClientRequest, request as plainRequest, type RequestOptions } from "node:http";
import { request as secureRequest } from "node:https";
import { userInfo } from "node:os";
import { isAbsolute } from "node:path";
import { promisify } from "node:util";
import { refuse } from "./refuse.ts";

/** A way to the API server. */
export interface Connection {
  /** For objects that name none. */
  namespace: string;
  open(options: RequestOptions): ClientRequest;
  close(): void;
}

const ACCOUNT = "/var/run/secrets/kubernetes.io/serviceaccount";

function asServiceAccount(): Connection {
  const { KUBERNETES_SERVICE_HOST: host, KUBERNETES_SERVICE_PORT: port } = process.env;
  if (!host) refuse("a local run has no service account; to act on a cluster, give kubeconfig the path of your own");
  if (!existsSync(`${ACCOUNT}/token`))
    refuse("this call has no service account; give service_account, or set defaults.pod.serviceAccountName");
  const read = (name: string): string => readFileSync(`${ACCOUNT}/${name}`, "utf8");
  return {
    namespace: read("namespace"),
    open(options) {
      // The kubelet replaces the token before it expires, which a long wait may outlast.
      const headers = { ...options.headers, authorization: `Bearer ${read("token")}` };
      return secureRequest({ ...options, host, port, ca: read("ca.crt"), headers });
    },
    close() {},
  };
}

/** kubectl knows every way to sign in. Its proxy listens on a socket that only this user can reach. */
async function throughKubectl(kubeconfig: string): Promise<Connection> {
  if (!isAbsolute(kubeconfig)) refuse(`kubeconfig must be an absolute path, but it is ${JSON.stringify(kubeconfig)}`);
  if (process.env.KUBERNETES_SERVICE_HOST) refuse("kubeconfig is for local runs; on a cluster, give service_account");
  if (!existsSync(kubeconfig)) refuse(`there is no kubeconfig at ${kubeconfig}`);
  // A credential plugin keeps its files in the user's real home.
  const env = { ...process.env, HOME: userInfo().homedir };
  const chosen = `--kubeconfig=${kubeconfig}`;
  const view = [chosen, "config", "view", "--minify", "--output=jsonpath={.contexts[0].context.namespace}"];
  const { stdout: namespace } = await promisify(execFile)("kubectl", view, { env }).catch((error) =>
    refuse(error.code === "ENOENT" ? "kubeconfig needs kubectl on the PATH" : `kubectl: ${error.stderr.trim()}`),
  );
  // A socket's path has room for about 100 bytes, and $TMPDIR may be longer.
  const folder = mkdtempSync("/tmp/baton-kubectl-");
  const socketPath = `${folder}/api`;
  const proxy = spawn("kubectl", [chosen, "proxy", `--unix-socket=${socketPath}`], {
    env,
    stdio: ["ignore", "pipe", "inherit"],
  });
  const close = (): void => {
    proxy.kill();
    rmSync(folder, { recursive: true, force: true });
  };
  const serves = await Promise.race([
    once(proxy.stdout, "data").then(() => true),
    once(proxy, "exit").then(() => false),
  ]);
  if (!serves) {
    close();
    refuse("kubectl proxy did not start; its error is in the log");
  }
  return { namespace: namespace || "default", open: (options) => plainRequest({ ...options, socketPath }), close };
}

export const connect = async (kubeconfig?: string | null): Promise<Connection> =>
  kubeconfig ? throughKubectl(kubeconfig) : asServiceAccount();
