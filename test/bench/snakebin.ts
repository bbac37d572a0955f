import { setTimeout as sleep } from "node:timers/promises";
import { explicitKubeconfig, kubectl, outputOf, ROOT, start } from "../support/commands.ts";
import { timeBarePods } from "./bare-pods.ts";
import { awaitPool } from "./latency.ts";
import { inTurn, report, reportRatio, spread } from "./report.ts";
import { expectEqual, namespace, patiently, settle } from "./rig.ts";

const POOL = 4;
const REQUESTS_PER_ROUND = 3;

export async function snakebin(rounds: number): Promise<void> {
  const forwarding = ["-n", "baton-system", "port-forward", "--address=127.0.0.1", "deployment/baton", ":gateway"];
  const forward = start("kubectl", forwarding, { env: { KUBECONFIG: explicitKubeconfig() } });
  try {
    const origin = `http://${await patiently(() => /127\.0\.0\.1:\d+/.exec(forward.output.stdout)?.[0])}`;
    const owner = [`--serviceaccount=${namespace}:default`];
    await kubectl(["-n", namespace, "create", "rolebinding", "owner", "--clusterrole=admin", ...owner]);
    const env = {
      OS_STORAGE_URL: `${origin}/v1/${namespace}`,
      OS_AUTH_TOKEN: (await kubectl(["-n", namespace, "create", "token", "default"])).trim(),
    };
    const deploying = [
      "app",
      "deploy",
      "snakebin-app",
      "examples/snakebin",
      "--bind",
      "snakebin-api,snakebin-store",
      "--public",
    ];
    await outputOf(process.execPath, [`${ROOT}operator/bin/baton.js`, ...deploying], { env });

    const execute = async (): Promise<number> => {
      const began = performance.now();
      const response = await fetch(`${origin}/api/${namespace}/snakebin-api/execute`, {
        method: "POST",
        body: "print(6 * 7)",
      });
      expectEqual("Snakebin's answer", await response.text(), "42\n");
      return (performance.now() - began) / 1000;
    };
    await execute();
    const quietly = (measure: () => Promise<number>) => async (): Promise<number> => {
      await sleep(2000);
      await awaitPool(POOL);
      return measure();
    };
    const bare = (): Promise<number> =>
      timeBarePods(async (add) => expectEqual("the bare pod's result", await add(1), 2));
    const taken = await inTurn(rounds * REQUESTS_PER_ROUND, { bare: quietly(bare), execute: quietly(execute) });
    report("One bare pod", `${spread(taken.bare)} s`);
    reportRatio("Snakebin POST /execute, pool filled beforehand", taken.execute, taken.bare, 0.5, "s", "one bare pod");
  } finally {
    forward.child.kill();
  }
  await settle();
}
