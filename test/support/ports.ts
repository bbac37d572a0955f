import { randomInt } from "node:crypto";
import { once } from "node:events";
import { createServer } from "node:net";

const PER_WORKER = 1000;
// The kernel gives out ports from 32768 up, and could give a free one away before its server has started.
const first = 20_000 + (Number(process.env.VITEST_POOL_ID ?? 0) % 10) * PER_WORKER;
let tried = randomInt(PER_WORKER);

async function isFree(port: number): Promise<boolean> {
  const server = createServer().listen(port, "127.0.0.1");
  return once(server, "listening").then(
    () => once(server.close(), "close").then(() => true),
    () => false,
  );
}

/** For a server that must be told its ports. Any other listens on port 0. */
export async function freePorts(count: number): Promise<number[]> {
  const ports: number[] = [];
  for (let left = PER_WORKER; ports.length < count; left--) {
    if (left === 0) throw new Error(`Fewer than ${count} ports from ${first} on are free`);
    const port = first + (tried++ % PER_WORKER);
    if (await isFree(port)) ports.push(port);
  }
  return ports;
}
