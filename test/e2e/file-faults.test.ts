import { describe, expect, it } from "vitest";
import { appenders, FILE, read, write } from "../conformance/support/files.ts";
import { python } from "../conformance/support/services.ts";
import { kubectl } from "../support/commands.ts";
import { useTarget } from "../support/target.ts";
import { RELEASE } from "./faults/release.ts";
import { endings, useScene } from "./faults/scene.ts";

const calls = (...names) => names.map((service) => ({ service }));

/** Gives a file of zeros that takes no room in its own pod, on the first attempt; on later ones, a word. */
const zeros = (bytes) =>
  python(
    `def main(task):
    with open("table", "w") as table:
        table.truncate(${bytes}) if task.attempt == 1 else table.write("whole")
    return {"table": "table"}
`,
    { results: { table: FILE } },
  );

describe.concurrent("files on a cluster", () => {
  const scene = useScene();
  const elsewhere = useTarget();
  const { namespace, submit, succeeded, results, tasks, pods, run, until } = scene;

  it("a pod that is deleted in mid-upload is replaced, and the next step gets only the whole file", async () => {
    const started = await submit({ services: { zeros: zeros(2 ** 30), read }, chain: calls("zeros", "read") });
    const task = await scene.taskWhere(started, ({ attempts }) => attempts?.[0]?.pod);
    const { pod } = task.status.attempts[0];
    const counter = ["-n", namespace, "exec", pod, "--", "cat", "/sys/class/net/eth0/statistics/tx_bytes"];
    await until(async () => Number(await kubectl(counter).catch(() => 0)) > 1_000_000);
    await scene.kube.delete("Pod", namespace, pod);
    expect(endings(await succeeded(started))).toEqual(["PodDeleted", "Succeeded"]);
    expect((await results(started)).text).toBe("whole");
  });

  it("every body moves files with a read-only root, on disk, and with no key in its pod", async () => {
    const started = await submit({
      args: { text: "é" },
      defaults: { pod: { containerSecurityContext: { readOnlyRootFilesystem: true } } },
      podCleanup: "Never",
      services: { write, read, ...appenders },
      chain: calls("write", ...Object.keys(appenders), "read"),
    });
    await succeeded(started);
    expect((await results(started)).text).toBe("é python node sh container");
    for (const { spec } of await pods(started)) {
      expect(spec.volumes).toContainEqual({ name: "baton-files", emptyDir: {} });
      expect(JSON.stringify(spec)).not.toMatch(/secretKeyRef|secretRef|"secret"|AWS_/);
    }
  });

  it("a true handle from another namespace reaches nothing", async () => {
    const theirs = await elsewhere.run({ args: { text: "private" }, services: { write }, chain: calls("write") });
    const { table } = await elsewhere.results(theirs);
    const spec = { args: { table }, services: { read }, chain: calls("read") };
    // A parent may read any file of its own namespace, so it is the stronger reader.
    const asParent = { ...spec, services: { read: { ...read, children: true } } };
    const [own, ...foreign] = await Promise.all([elsewhere.run(spec), run(spec), run(asParent)]);
    expect(own.status.results).toEqual({ text: "private" });
    expect(foreign.map(({ status }) => status.cause.reason)).toEqual(["FileMissing", "FileMissing"]);
  });

  it("a file that does not fit its volume fails as DiskFull, before the program sees any of it", async () => {
    const pod = {
      volumes: [{ name: "small", emptyDir: { medium: "Memory", sizeLimit: "1Mi" } }],
      volumeMounts: [{ name: "small", mountPath: "/small" }],
    };
    const count = {
      params: { table: { ...FILE, path: "/small/table" } },
      container: { image: scene.images.busybox, command: ["wc", "-c", "/small/table"] },
      pod,
    };
    const ended = await run({ services: { zeros: zeros(3_000_000), count }, chain: calls("zeros", "count") });
    expect(endings((await tasks(ended))[1])).toEqual(["DiskFull"]);
  });

  it("a pod that is evicted because its files pass its storage limit fails as DiskFull, and is not replaced", async () => {
    const hold = python("import time\ndef main(table):\n    time.sleep(600)\n", {
      params: { table: FILE },
      resources: { limits: { "ephemeral-storage": "2Mi" } },
    });
    const ended = await run({ services: { zeros: zeros(3_000_000), hold }, chain: calls("zeros", "hold") });
    expect(endings((await tasks(ended))[1])).toEqual(["DiskFull"]);
  });
});

describe("an operator that dies between a file's upload and its record", () => {
  const scene = useScene();
  const { kube, namespace, until } = scene;

  it("is followed by one that records the file, with no second attempt", async () => {
    // Room for the cluster's own ConfigMap and the frozen services, but not for a result.
    await until(() => kube.get("ConfigMap", namespace, "kube-root-ca.crt"));
    const quota = (...words) => kubectl(["-n", namespace, ...words]);
    await quota("create", "quota", "tight", "--hard=configmaps=2");
    await until(() => quota("get", "quota", "tight", "-o", "jsonpath={.status.used.configmaps}"));
    const run = await scene.submit({
      args: { text: "kept" },
      services: { write, read },
      chain: calls("write", "read"),
    });
    await scene.taskWhere(run, ({ reason, attempts }) => reason === "QuotaExceeded" && attempts);

    const { items } = await kube.list("Pod", RELEASE);
    for (const { metadata } of items)
      await kubectl(["-n", RELEASE.namespace, "delete", "pod", metadata.name, "--grace-period=1"]);
    await quota("delete", "quota", "tight");
    expect(endings(await scene.succeeded(run))).toEqual(["Succeeded"]);
    expect((await scene.results(run)).text).toBe("kept");
    await kubectl(["-n", RELEASE.namespace, "rollout", "status", `deployment/${RELEASE.name}`]);
  });
});
