import { expect, test } from "vitest";
import { LABEL } from "../../operator/api/names.ts";
import { baton, kubectl } from "../support/commands.ts";
import { useTarget } from "../support/target.ts";
import { ownOperator } from "./faults/own-operator.ts";
import { ANSWER, endings, ON_FIRST_ATTEMPT, sh } from "./faults/scene.ts";

const target = useTarget();
const { kube, namespace, submit, control, fresh, finished, tasks, until } = target;

const failsOnce = {
  services: { first: sh(ANSWER), second: sh(`echo trying; ${ON_FIRST_ATTEMPT} exit 3; ${ANSWER}`) },
  chain: [{ service: "first" }, { service: "second" }],
};

test("finished runs leave the watches, and can still be listed, read, retried and expired", async (context) => {
  const settings = { instance: "history", runs: { historyDelay: "0s" }, pods: { cleanupDelay: "0s" } };
  const operator = await ownOperator(target, context, settings);
  const cli = async (...args) => (await baton([...args, "-n", namespace])).stdout;
  const allHaveLeft = () => {
    const watched = ["-n", namespace, "-l", `!${LABEL.finished}`, "-o", "name"];
    return until(async () => (await kubectl(["get", "workflows,chains,tasks,pods", ...watched])) === "");
  };
  operator.start();
  const older = await finished(await submit(failsOnce, { ...operator.metadata, name: "a-older" }));
  const newer = await finished(await submit(failsOnce, { ...operator.metadata, name: "b-newer" }));
  await allHaveLeft();
  expect((await kube.list("Pod", { namespace, labelSelector: `${LABEL.finished}=true` })).items).toHaveLength(2);
  expect(await cli("list", "--limit", "1")).toMatch(/^ID .*\nb-newer +Failed +2\/2, 1 failed .*\n$/);
  expect(await cli("logs", "a-older")).toContain("trying");

  expect(await cli("delete", "--phase=Failed", "--older-than=1ms", "--dry-run")).toContain("Would delete a-older");
  expect(await cli("retry", "--all", "--dry-run")).toContain("Would retry a-older");
  await cli("retry", "@latest");
  await finished(newer);
  await operator.kill();
  await kubectl(["-n", namespace, "patch", "bwf", "a-older", "--type=merge", "-p", '{"spec":{"retryCount":1}}']);
  operator.start();
  await finished(older);
  for (const run of [older, newer]) {
    expect((await tasks(run)).map((task) => endings(task).length)).toEqual([1, 2]);
    expect((await fresh(run)).status).toMatchObject({ phase: "Succeeded", progress: "2/2" });
  }

  await allHaveLeft();
  await control(older, { ttl: "1s" });
  await until(async () => (await cli("list", "-o", "name")) === "b-newer\n");
  expect(await cli("delete", "--phase", "Succeeded", "--newer-than", "1h")).toBe("Run b-newer is deleted\n");
});
