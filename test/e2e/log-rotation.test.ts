import { mkdtempSync, rmSync, writeFileSync } from "node:fs";
import net, { type Socket } from "node:net";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { expect, onTestFinished, test } from "vitest";
import { GAP } from "../../operator/runs/log-position.ts";
import { kubectl, startBaton } from "../support/commands.ts";
import { listen } from "../support/proxy.ts";
import { useTarget } from "../support/target.ts";
import { openGate, rotatedAway } from "./faults/gates.ts";
import { startRelay } from "./faults/relay.ts";

const { namespace, submit, pods, finished, until } = useTarget();

/** A kubeconfig whose way to the API server can be cut. */
async function brittleConnection() {
  const relay = await startRelay();
  const sockets = new Set<Socket>();
  let isCut = false;
  const server = await listen(
    net.createServer((client) => {
      if (isCut) return client.destroy();
      const upstream = net.connect(Number(new URL(relay.url).port), "127.0.0.1").on("error", () => client.destroy());
      sockets.add(client.on("close", () => upstream.destroy()));
      client.pipe(upstream).pipe(client);
    }),
  );
  const folder = mkdtempSync(join(tmpdir(), "baton-logs-"));
  const kubeconfig = join(folder, "kubeconfig");
  const clusters = [{ name: "c", cluster: { server: `http://127.0.0.1:${server.port}` } }];
  const contexts = [{ name: "c", context: { cluster: "c", namespace } }];
  writeFileSync(kubeconfig, JSON.stringify({ "current-context": "c", clusters, contexts }));
  onTestFinished(() => {
    server.close();
    relay.close();
    rmSync(folder, { recursive: true });
  });
  async function cutDuring(work: () => Promise<unknown>) {
    isCut = true;
    for (const socket of sockets) socket.destroy();
    await work();
    isCut = false;
  }
  return { kubeconfig, cutDuring };
}

// The kubelet looks every 10 seconds for logs of over 10 MiB.
const SOURCE = `gate() { until [ -e /dev/shm/$1 ]; do sleep 0.2; done; }
echo a; echo b
gate second; echo c; echo d
gate flood; yes "$(printf %01000d 0)" | head -n 11000; echo flooded
gate third; echo w; echo x; echo y; echo z; echo rotated
gate end; echo last`;

test("logs -f goes on after a broken connection, and marks what a rotation took in the meantime", async () => {
  const { kubeconfig, cutDuring } = await brittleConnection();
  const run = await submit({
    chain: [{ service: "talk" }],
    services: { talk: { script: { language: "sh", source: SOURCE } } },
  });
  const { output, ended, child } = startBaton(["logs", run.metadata.name, "-f", "--no-prefix"], {
    env: { KUBECONFIG: kubeconfig },
  });
  onTestFinished(() => void child.kill());
  const shown = (text: string) =>
    until(() => output.stdout.endsWith(text) || child.exitCode !== null, { explain: async () => output.stdout });
  await shown("b\n");
  const pod = (await pods(run))[0].metadata.name;
  const open = (gate: string) => openGate(namespace, pod, `/dev/shm/${gate}`);
  const lastLine = () => kubectl(["-n", namespace, "logs", pod, "--tail=1"]);

  await cutDuring(async () => {
    await open("second");
    await until(async () => (await lastLine()) === "d\n");
  });
  await shown("d\n");
  await cutDuring(async () => {
    await open("flood");
    await rotatedAway(namespace, pod, "a\nb\n");
    await open("third");
    await until(async () => (await lastLine()) === "rotated\n");
  });
  await shown("rotated\n");
  await open("end");

  const { code, stdout, stderr } = await ended;
  expect({ code, stderr }).toEqual({ code: 0, stderr: "" });
  // The end of the flood may fall on either side of the rotation.
  const lines = stdout.split("\n").filter((line) => !/^(0*|flooded)$/.test(line));
  expect(lines).toEqual(["a", "b", "c", "d", GAP.text, "w", "x", "y", "z", "rotated", "last"]);
  expect((await finished(run)).status.phase).toBe("Succeeded");
});
