import { mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import type { TestContext } from "vitest";
import { LABEL } from "../../../operator/api/names.ts";
import type { SettingsInput } from "../../../operator/settings/settings.ts";
import { type Started, startBaton } from "../../support/commands.ts";
import type { Target } from "../../support/target.ts";
import { type Relay, startRelay } from "./relay.ts";

export interface OwnOperator {
  /** The metadata of a run that this operator serves and the installed one leaves alone. */
  metadata: { labels: Record<string, string> };
  relay: Relay;
  start(env?: Record<string, string>): Started;
  /** As a crash would. */
  kill(): Promise<void>;
}

/** The built operator as a process of one test, behind a relay. It can be harmed while other tests go on. */
export async function ownOperator(
  { namespace, images }: Pick<Target, "namespace" | "images">,
  test: Pick<TestContext, "onTestFailed" | "onTestFinished">,
  settings: SettingsInput & { instance: string },
): Promise<OwnOperator> {
  const relay = await startRelay();
  const folder = mkdtempSync(join(tmpdir(), "baton-operator-"));
  const write = (name: string, content: unknown): string => {
    writeFileSync(join(folder, name), JSON.stringify(content));
    return join(folder, name);
  };
  const kubeconfig = write("kubeconfig", {
    "current-context": "relay",
    contexts: [{ name: "relay", context: { cluster: "relay", namespace } }],
    clusters: [{ name: "relay", cluster: { server: relay.url } }],
  });
  const config = write("config.json", {
    watchNamespaces: [namespace],
    listen: { metrics: 0, api: 0, tasks: 0, gateway: 0 },
    scriptImages: { node: images.node, python: images.python, sh: images.busybox },
    ...settings,
  });

  const processes: Started[] = [];
  async function kill(): Promise<void> {
    for (const { child } of processes) child.kill("SIGKILL");
    await Promise.all(processes.map(({ ended }) => ended));
  }
  test.onTestFailed(() => {
    for (const { output } of processes) console.error((output.stdout + output.stderr).slice(-4000));
  });
  test.onTestFinished(async () => {
    await kill();
    relay.close();
    rmSync(folder, { recursive: true });
  });
  return {
    metadata: { labels: { [LABEL.instance]: settings.instance } },
    relay,
    kill,
    start(env): Started {
      const started = startBaton(["operator", "--config", config], { env: { ...env, KUBECONFIG: kubeconfig } });
      processes.push(started);
      return started;
    },
  };
}
