import { type Connection, connect } from "../kube/connect.ts";
import type { ConnectionOptions } from "./options.ts";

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
    connection.close();
  }
}
