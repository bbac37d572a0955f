import { existsSync } from "node:fs";
import { describe, expect, onTestFinished, test, vi } from "vitest";
import { LABEL } from "../../operator/api/names.ts";
import { LocalKubelet } from "../../operator/local/kubelet.ts";
import { MemoryKube } from "../../operator/local/memory-kube.ts";
import { start } from "../support/commands.ts";
import { barePods, terminationOf } from "../support/pods.ts";
import { until } from "../support/until.ts";

function node(limits?) {
  const kube = new MemoryKube();
  const kubelet = new LocalKubelet(kube, limits);
  onTestFinished(() => kubelet.stop());
  const send = async (pod, line) => (await kube.attach("local", pod.metadata.name)).write(`${line}\n`);
  return { kube, kubelet, send, ...barePods(kube, "local") };
}

/** A killed process whose parent is gone stays a zombie until something reaps it. */
const isAlive = async (pid) => /^\s*[^Z\s]/.test((await start("ps", ["-o", "stat=", "-p", pid]).ended).stdout);
const waiting = { container: { stdin: true } };
const parent = {
  ...waiting,
  spec: { volumes: [{ name: "t", projected: { sources: [{ serviceAccountToken: { path: "t" } }] } }] },
};

describe("a script's surroundings", () => {
  test("have the author's PATH and this Node, but no other variable of theirs", async () => {
    vi.stubEnv("AUTHORS_SECRET", "hunter2");
    onTestFinished(() => void vi.unstubAllEnvs());
    const { run, log } = node();
    const command = ["node", "-p", "JSON.stringify([process.execPath, process.env])"];
    const env = [
      { name: "HOME", value: "/tmp" },
      { name: "MINE", value: "/tmp/mine" },
    ];
    const [execPath, seen] = JSON.parse(await log(await run("", { container: { command, env } })));
    expect(execPath).toBe(process.execPath);
    expect(seen).toMatchObject({
      PATH: process.env.PATH,
      MINE: "/tmp/mine",
      HOME: expect.stringContaining("baton-local-"),
    });
    expect(seen.AUTHORS_SECRET).toBeUndefined();
  });

  test("include a claim that later pods share", async () => {
    const { run, log } = node();
    const on = (claimName) => ({
      container: { workingDir: "/workspace", volumeMounts: [{ name: "w", mountPath: "/workspace" }] },
      spec: { volumes: [{ name: "w", persistentVolumeClaim: { claimName } }] },
    });
    await run("echo kept >file", on("one"));
    expect(await log(await run("cat file", on("one")))).toBe("kept\n");
    expect(await log(await run("ls", on("two")))).toBe("");
  });
});

describe("a pod fails at once", () => {
  const escaping = { serviceAccountToken: { path: "../../token" } };
  test.each([
    ["NeedsCluster", "container image", { metadata: { labels: { [LABEL.role]: "container" } } }],
    [
      "NeedsCluster",
      'Secret "db"',
      { container: { env: [{ name: "A", valueFrom: { secretKeyRef: { name: "db" } } }] } },
    ],
    ["NeedsCluster", 'Secret "all"', { container: { envFrom: [{ secretRef: { name: "all" } }] } }],
    ["NeedsCluster", 'Secret "tls"', { spec: { volumes: [{ name: "v", secret: { secretName: "tls" } }] } }],
    ["NeedsCluster", 'ConfigMap "site"', { spec: { volumes: [{ name: "v", configMap: { name: "site" } }] } }],
    ["NeedsCluster", "nfs volume", { spec: { volumes: [{ name: "v", nfs: {} }] } }],
    [
      "NeedsCluster",
      "service account",
      { spec: { serviceAccountName: "deployer", automountServiceAccountToken: true } },
    ],
    ["InterpreterMissing", '"python9"', { container: { command: ["python9"] } }],
    ["InvalidPod", "inside its volume", { spec: { volumes: [{ name: "v", projected: { sources: [escaping] } }] } }],
  ])("as %s, naming %s", async (reason, cause, parts) => {
    const { status } = await node().run("true", parts);
    expect(status).toEqual({ phase: "Failed", reason, message: expect.stringContaining(cause) });
  });

  test("rather than run a sandboxed script in the open", async () => {
    const pod = await node().run("true", { metadata: { labels: { [LABEL.sandbox]: "true" } } });
    expect(terminationOf(pod)).toMatchObject({ exitCode: 128, reason: "SandboxUnavailable" });
  });
});

describe("processes are bounded", () => {
  test("working pods queue in order, and a deleted one gives up its turn", async () => {
    const { kube, start, create, current, reach, send } = node({ workingPods: 1, waitingParents: 1 });
    const first = await start("read line", waiting);
    const [dropped, second, third] = [await create("true"), await create("read line", waiting), await create("true")];
    await kube.delete("Pod", "local", dropped.metadata.name);
    await send(first, "go");
    await reach(second, "Running");
    expect((await current(third)).status).toMatchObject({
      phase: "Pending",
      conditions: [{ reason: "Unschedulable" }],
    });
    await send(second, "go");
    await reach(third, "Succeeded");
  });

  test("waiting parents take no working place, and have a limit of their own", async () => {
    const { kube, start, run, send } = node({ workingPods: 1, waitingParents: 2 });
    const [first] = [await start("read line", parent), await start("read line", parent)];
    expect((await run("true")).status.phase).toBe("Succeeded");
    expect((await run("true", parent)).status).toMatchObject({
      reason: "TooManyParents",
      message: expect.stringContaining("2"),
    });
    // The place must be free the moment that the end is reported, which polling would see too late.
    const { resourceVersion } = await kube.list("Pod");
    await send(first, "go");
    for await (const { object } of kube.watch("Pod", { resourceVersion, signal: new AbortController().signal }))
      if (object?.metadata.uid === first.metadata.uid && object.status.phase === "Succeeded") break;
    expect((await run("true", parent)).status.phase).toBe("Succeeded");
  });

  test("a warm pod takes a place only once it is claimed, and can be reached when it has one", async () => {
    const { kube, start, run, log, reach, send } = node({ workingPods: 1, waitingParents: 1 });
    const warm = await start("read line; echo $line", { ...waiting, metadata: { labels: { [LABEL.role]: "warm" } } });
    const worker = await start("read line", waiting);
    await kube.patch("Pod", "local", warm.metadata.name, { metadata: { labels: { [LABEL.role]: "script" } } });
    await run("true", parent);
    let isReached = false;
    const sent = send(warm, "call").then(() => {
      isReached = true;
    });
    await run("true", parent);
    expect([isReached, await log(warm)]).toEqual([false, ""]);
    await send(worker, "go");
    await sent;
    expect(await log(await reach(warm, "Succeeded"))).toBe("call\n");
  });
});

describe("nothing is left behind", () => {
  const stubborn = "trap '' TERM; sleep 300 & echo $! $HOME; wait";

  test("when a script exits before its background process", async () => {
    const { run, log } = node();
    const [pid, home] = (await log(await run("sleep 300 & echo $! $HOME"))).trim().split(" ");
    await until(async () => !(await isAlive(pid)) && !existsSync(home));
  });

  test("by a deleted pod that outlasts its grace period", async () => {
    const { kube, start, printed, gone } = node();
    const pod = await start(stubborn, { spec: { terminationGracePeriodSeconds: 1 } });
    const [, pid] = await printed(pod, /(\d+) /);
    await kube.delete("Pod", "local", pod.metadata.name);
    await gone(pod);
    expect(await isAlive(pid)).toBe(false);
  });

  test("by stop, even of a script that ignores SIGTERM", async () => {
    const { kubelet, start, printed } = node();
    const [, pid, scratch] = await printed(await start(stubborn), /(\d+) (.+)\/pods\//);
    expect([await isAlive(pid), existsSync(scratch)]).toEqual([true, true]);
    await kubelet.stop();
    expect([await isAlive(pid), existsSync(scratch)]).toEqual([false, false]);
  });

  test.each(["SIGINT", "SIGKILL"])("when the kubelet's own process gets %s", async (signal) => {
    const host = `
      import { LocalKubelet } from "./operator/local/kubelet.ts";
      import { MemoryKube } from "./operator/local/memory-kube.ts";
      const kube = new MemoryKube();
      new LocalKubelet(kube);
      const containers = [{ name: "main", command: ["sh", "-c", process.argv[1]] }];
      await kube.create("Pod", { metadata: { namespace: "a", name: "a" }, spec: { containers } });
      setInterval(() => Array.fromAsync(kube.logs("a", "a")).then((log) => console.log(log.join("")), () => {}), 20);`;
    const { child, output } = start(process.execPath, ["--input-type=module", "-e", host, stubborn]);
    onTestFinished(() => void child.kill("SIGKILL"));
    const [, pid, scratch] = await until(() => /(\d+) (.+)\/pods\//.exec(output.stdout));
    expect(await isAlive(pid)).toBe(true);
    child.kill(signal);
    await until(async () => !(await isAlive(pid)) && !existsSync(scratch));
  });
});
