import { spawn } from "node:child_process";
import { once } from "node:events";
import { existsSync } from "node:fs";
import { homedir } from "node:os";
import { join } from "node:path";
import { text } from "node:stream/consumers";
import { isatty } from "node:tty";
import {
  checkExecCredentialPluginPolicy,
  type ExecCredentialPluginPolicy,
} from "@kubernetes/client-node/dist/exec_credential_policy.js";
import * as z from "zod";
import type { Identity } from "./identity.ts";
import type { Cluster } from "./kubeconfig.ts";
import { type ExecConfig, readYamlDocuments } from "./kubeconfig-file.ts";

const DEFAULT_API_VERSION = "client.authentication.k8s.io/v1beta1";
const CLUSTER_EXTENSION = "client.authentication.k8s.io/exec";

const field = z.string().nullish();
const credentialSchema = z.object({
  status: z.object({ token: field, clientCertificateData: field, clientKeyData: field, expirationTimestamp: field }),
});

/** kubectl's preferences file may say which plugins are allowed to run. */
function pluginPolicy(): ExecCredentialPluginPolicy | undefined {
  const { KUBERC, KUBECTL_KUBERC } = process.env;
  const path = KUBERC || join(homedir(), ".kube", "kuberc");
  if (KUBERC === "off" || KUBECTL_KUBERC === "false" || (!KUBERC && !existsSync(path))) return undefined;
  try {
    const documents = readYamlDocuments(path) as (ExecCredentialPluginPolicy | null)[];
    return documents.find((each) => each?.credentialPluginPolicy || each?.credentialPluginAllowlist) ?? undefined;
  } catch (error) {
    throw new Error(`cannot read ${path}: ${(error as Error).message}`);
  }
}

const clusterInfo = (cluster: Cluster, authority: string | undefined): Record<string, unknown> => ({
  server: cluster.server,
  "tls-server-name": cluster["tls-server-name"],
  "insecure-skip-tls-verify": cluster["insecure-skip-tls-verify"] || undefined,
  "certificate-authority-data": authority && Buffer.from(authority).toString("base64"),
  "proxy-url": cluster["proxy-url"],
  "disable-compression": cluster["disable-compression"] || undefined,
  config: cluster.extensions?.find(({ name }) => name === CLUSTER_EXTENSION)?.extension ?? null,
});

/** No error quotes the output, which may hold a secret. */
function parseAnswer(command: string, output: string): Identity {
  let status: z.output<typeof credentialSchema>["status"];
  try {
    ({ status } = credentialSchema.parse(JSON.parse(output)));
  } catch {
    throw new Error(`the plugin ${command} did not print an ExecCredential with a status, as JSON`);
  }
  const { token, clientCertificateData: cert, clientKeyData: key, expirationTimestamp } = status;
  if (!cert !== !key) throw new Error(`the plugin ${command} gave a certificate or a key, but not both`);
  if (!token && !cert) throw new Error(`the plugin ${command} gave neither a token nor a certificate`);
  return {
    ...(token && { authorization: `Bearer ${token.trim()}` }),
    ...(cert && key && { cert, key }),
    expiresAt: Date.parse(expirationTimestamp ?? "") || undefined,
  };
}

/** Runs a credential plugin as kubectl does. It has no time limit, since a person may be logging in. */
export async function runExecPlugin(exec: ExecConfig, cluster: Cluster, authority?: string): Promise<Identity> {
  const { command, args = [], env = [], apiVersion = DEFAULT_API_VERSION, interactiveMode, installHint } = exec;
  const interactive = interactiveMode !== "Never" && isatty(0);
  if (interactiveMode === "Always" && !interactive) {
    throw new Error(`the plugin ${command} has interactiveMode Always, but standard input is not a terminal`);
  }
  const spec = { cluster: exec.provideClusterInfo ? clusterInfo(cluster, authority) : undefined, interactive };
  const child = spawn(checkExecCredentialPluginPolicy(pluginPolicy(), command), args, {
    // Plugins print their prompts and device codes on standard error.
    stdio: [interactive ? "inherit" : "ignore", "pipe", "inherit"],
    env: {
      ...process.env,
      ...Object.fromEntries(env.map(({ name, value = "" }) => [name, value])),
      KUBERNETES_EXEC_INFO: JSON.stringify({ kind: "ExecCredential", apiVersion, spec }),
    },
  });
  const [output, [code, signal]] = await Promise.all([text(child.stdout), once(child, "close")]).catch(
    (error: NodeJS.ErrnoException) => {
      if (error.code !== "ENOENT") throw new Error(`the plugin ${command} cannot be run: ${error.code}`);
      throw new Error(`the plugin ${command} is not installed${installHint ? `\n\n${installHint}` : ""}`);
    },
  );
  if (code !== 0) throw new Error(`the plugin ${command} failed with ${signal ?? `exit code ${code}`}`);
  return parseAnswer(command, output);
}
