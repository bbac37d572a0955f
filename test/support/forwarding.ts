import { once } from "node:events";
import { connect, type Socket } from "node:net";
import type { Kube } from "../../operator/kube/port.ts";

/** A local API server as a client sees a cluster's: it has no store at hand, but reaches a pod's port. */
export function forwarding(local: Kube) {
  const sockets: Socket[] = [];
  async function forward(_namespace: string, _pod: string, port: number): Promise<Socket> {
    const socket = connect(port, "127.0.0.1");
    await once(socket, "connect");
    sockets.push(socket);
    return socket;
  }
  const kube = new Proxy(local, { get: (_, name) => (name === "forward" ? forward : local[name as keyof Kube]) });
  const cut = () => sockets.splice(0).map((socket) => socket.destroy());
  return { kube, sockets, cut };
}
