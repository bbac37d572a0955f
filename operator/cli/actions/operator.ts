import { runOperator } from "../../app/serve.ts";
import { connect } from "../../kube/connect.ts";
import { report } from "../exit.ts";
import type { ConnectionOptions } from "../options.ts";
import { readSettings } from "../settings.ts";

export async function operate(options: ConnectionOptions & { config?: string }): Promise<never> {
  const settings = await readSettings(options.config);
  if (options.namespace) settings.watchNamespaces = [options.namespace];
  const { kubeconfig, context } = options;
  // Servers that have already started would keep a process that failed alive.
  process.exit(await runOperator((onRequest) => connect({ kubeconfig, context, onRequest }), settings).catch(report));
}
