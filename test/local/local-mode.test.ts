import { existsSync } from "node:fs";
import { text } from "node:stream/consumers";
import { describe, expect, test } from "vitest";
import { startLocal } from "../../operator/app/local.ts";
import { start } from "../support/commands.ts";
import { useTarget } from "../support/target.ts";

const { run, results, tasks, until } = useTarget();
const sh = (source, rest = {}) => ({ script: { language: "sh", source }, ...rest });
const only = (service) => ({ chain: [{ service: "only" }], services: { only: service } });

describe.concurrent("local mode", () => {
  test.for([
    ["a container", { container: { image: "example/tool", command: ["true"] } }, "example/tool"],
    ["a Secret", sh("true", { env: [{ name: "A", valueFrom: { secretKeyRef: { name: "db", key: "a" } } }] }), '"db"'],
  ])("fails a service with %s once, and says that it needs a cluster", async ([, service, named]) => {
    const ended = await run(only({ ...service, retry: { limit: 3 } }));
    expect(ended.status).toMatchObject({ phase: "Failed", reason: "NeedsCluster" });
    expect(ended.status.message).toContain(named);
    expect((await tasks(ended))[0].status.attempts).toHaveLength(1);
  });

  test("finishes a fan-out that is wider than its limit of working scripts", async () => {
    const items = Array.from({ length: 40 }, (_, at) => `item ${at}`);
    const echo = sh('cp "$BATON_ARGS/item" "$BATON_RESULTS/same"', { params: { item: {} }, returns: ["same"] });
    const ended = await run({ chain: [{ service: "echo", forEach: { item: "item", in: items } }], services: { echo } });
    expect(await results(ended)).toEqual({ same: items });
  });

  test("ends a script, and the task API, when it is stopped in the middle of a run", async () => {
    const { kube, context, stop } = await startLocal();
    try {
      const spec = only(sh('echo "$$ $HOME"; sleep 300'));
      await kube.create("Workflow", { kind: "Workflow", metadata: { namespace: "local", name: "long" }, spec });
      const [, pid, home] = await until(async () => {
        const [pod] = (await kube.list("Pod")).items;
        return pod?.status.phase === "Running" && /(\d+) (.+)/.exec(await text(kube.logs("local", pod.metadata.name)));
      });
      expect(existsSync(home)).toBe(true);
      await fetch(context.settings.taskApiUrl);
      await stop();
      expect(existsSync(home)).toBe(false);
      await expect(fetch(context.settings.taskApiUrl)).rejects.toThrow("fetch failed");
      expect((await start("ps", ["-o", "stat=", "-p", pid]).ended).stdout).not.toMatch(/[RS]/);
    } finally {
      await stop();
    }
  });
});
