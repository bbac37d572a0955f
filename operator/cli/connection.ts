import { type Connection, connect } from "../kube/connect.ts";
import { closeFiles, useStore } from "../runs/files/index.ts";
import type { ConnectionOptions } from "./options.ts";
import { warn } from "./output.ts";

/** A connection whose `namespace` is the one asked for, or else the context's. */
export function openConnection({ namespace, context, kubeconfig }: ConnectionOptions): Connection {
  const connection = connect({ context, kubeconfig });
  return { ...connection, namespace: namespace ?? connection.namespace };
}

export async function usingCluster<T>(
  options: ConnectionOptions,
  work: (connection: Connection) => Promise<T>,
): Promise<T> {
  const connection = openConnection(options);
  try {
    return await work(connection);
  } finally {
    await closeFiles(connection.kube);
    connection.close();
  }
}

/** For commands that only read: the runs of the cluster or, with `--local`, those kept on this machine. */
export async function usingRuns<T>(
  options: ConnectionOptions,
  work: (runs: Pick<Connection, "kube" | "namespace">) => Promise<T>,
): Promise<T> {
  if (!options.local) return usingCluster(options, work);
  const { KeptRuns, LOCAL_NAMESPACE, openLocalStore, removeExpired, stateFolder } = await import(
    "../local/kept/index.ts"
  );
  removeExpired(stateFolder());
  const kube = new KeptRuns(stateFolder(), warn);
  useStore(kube, () => openLocalStore(stateFolder()));
  try {
    return await work({ kube, namespace: LOCAL_NAMESPACE });
  } finally {
    kube.close();
  }
}
