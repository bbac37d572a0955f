import { readdirSync, readFileSync } from "node:fs";
import { setTimeout as sleep } from "node:timers/promises";
import { build } from "esbuild";
import { kubectl, ROOT } from "../support/commands.ts";
import { follow, kube, patiently } from "./rig.ts";

const SYSTEM = "baton-system";
const NODE_IMAGE = process.env.BATON_TEST_NODE_IMAGE || "localhost/node:24";

/** Seconds for the AWS SDK's upload and download, from a pod to the bundled store. */
export async function timePlainClient(mib: number): Promise<number> {
  const entryPoints = [`${ROOT}test/bench/plain-s3.ts`];
  const bundled = await build({ entryPoints, bundle: true, minify: true, write: false, platform: "node" });
  const metadata = { namespace: SYSTEM, name: "bench-plain-s3" };
  const main = {
    name: "main",
    image: NODE_IMAGE,
    command: ["node", "/code/main.cjs", `http://baton-store.${SYSTEM}.svc:8333`, String(mib)],
    envFrom: [{ secretRef: { name: "baton-store" } }],
    volumeMounts: ["code", "files"].map((name) => ({ name, mountPath: `/${name}` })),
    securityContext: { allowPrivilegeEscalation: false, capabilities: { drop: ["ALL"] } },
  };
  const spec = {
    restartPolicy: "Never",
    containers: [main],
    volumes: [
      { name: "code", configMap: { name: metadata.name } },
      { name: "files", emptyDir: {} },
    ],
    securityContext: { runAsNonRoot: true, runAsUser: 65532, seccompProfile: { type: "RuntimeDefault" } },
  };
  const items = [
    { apiVersion: "v1", kind: "ConfigMap", metadata, data: { "main.cjs": bundled.outputFiles[0].text } },
    { apiVersion: "v1", kind: "Pod", metadata, spec },
  ];
  const input = JSON.stringify({ apiVersion: "v1", kind: "List", items });
  try {
    await kubectl(["create", "-f", "-"], { input });
    await patiently(async () => /Succeeded|Failed/.test((await kube.get("Pod", SYSTEM, metadata.name)).status.phase));
    const log = await kubectl(["-n", SYSTEM, "logs", metadata.name]);
    const seconds = /^seconds (\S+)$/m.exec(log)?.[1];
    if (!seconds) throw new Error(`the plain client failed: ${log.slice(-1000)}`);
    return Number(seconds);
  } finally {
    await kubectl(["delete", "--ignore-not-found", "-f", "-"], { input });
  }
}

/** Calls `look` again and again while `work` goes on. */
export async function sampling<T>(work: Promise<T>, everyMs: number, look: () => unknown): Promise<T> {
  const ended = work.then(
    () => true,
    () => true,
  );
  do await look();
  while (!(await Promise.race([ended, sleep(everyMs, false)])));
  return work;
}

function procFile(pid: string, name: string): string {
  try {
    return readFileSync(`/proc/${pid}/${name}`, "utf8");
  } catch {
    return "";
  }
}

/** The most megabytes that one pod's processes held during `work`, adding up the peak of each. The node is this machine. */
export async function peakOfPods(work: () => Promise<unknown>): Promise<number> {
  const uids = new Set<string>();
  const watch = await follow("Pod", ({ metadata }) => uids.add(metadata.uid));
  let peak = 0;
  await sampling(work(), 100, () => {
    const sums = new Map<string, number>();
    for (const pid of readdirSync("/proc").filter((name) => /^\d+$/.test(name))) {
      const uid = /pod([-0-9a-f]{36})/.exec(procFile(pid, "cgroup"))?.[1];
      const kib = uids.has(uid) && /^VmHWM:\s*(\d+)/m.exec(procFile(pid, "status"))?.[1];
      if (kib) sums.set(uid, (sums.get(uid) ?? 0) + (Number(kib) * 1024) / 1e6);
    }
    peak = Math.max(peak, ...sums.values());
  }).finally(watch.stop);
  if (peak === 0) throw new Error("no process of a pod was seen on this machine");
  return peak;
}
