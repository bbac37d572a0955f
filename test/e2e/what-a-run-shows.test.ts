import { expect, test } from "vitest";
import { atOnce, MOUNTED_REPORTER, REPORTERS } from "../conformance/support/reporters.ts";
import { python } from "../conformance/support/services.ts";
import { promtool } from "../prometheus/prometheus.ts";
import { baton, kubectl } from "../support/commands.ts";
import { useTarget } from "../support/target.ts";

const { namespace, run } = useTarget();

test("kubectl counts a tolerated failure, and the command line retries it", async () => {
  const flaky = python("def main(task):\n    task.progress(1, 4)\n    assert task.attempt > 1, '\\x1b[31mnot yet'\n");
  const { metadata } = await run({ chain: [{ service: "flaky", continueOnFailure: true }], services: { flaky } });
  const row = async (): Promise<string> => kubectl(["-n", namespace, "get", "bwf", metadata.name, "-o=wide"]);
  expect(await row()).toMatch(/AGE +FAILED .*\n\S+ +Succeeded +1\/1 +Succeeded +\S+ +1 .* 1 failure was tolerated/);
  expect((await baton(["get", "-n", namespace, metadata.name])).stdout).toContain(
    "█████░░░░░░░░░░░░░░░ 1/4  Error: not yet",
  );
  expect((await baton(["retry", "-n", namespace, metadata.name, "--sync"])).code).toBe(0);
  expect(await row()).toMatch(/\n\S+ +Succeeded +1\/1 +Succeeded +\S+ +0 /);
});

test("the operator serves what pods and workers report, in a form that Prometheus reads", async () => {
  const services = { node: REPORTERS.node, worker: REPORTERS.python_worker, mounted: MOUNTED_REPORTER };
  expect((await run(atOnce(services))).status.phase).toBe("Succeeded");
  const scraped = await kubectl([
    "get",
    "--raw",
    "/api/v1/namespaces/baton-system/services/baton:metrics/proxy/metrics",
  ]);
  for (const service of Object.keys(services))
    expect(scraped).toContain(
      `baton_service_rows_total{run_namespace="${namespace}",run_service="${service}",table="a\\"b"} 4\n`,
    );
  await promtool(["check", "metrics"], { input: `${scraped.trimEnd()}\n` });
});
