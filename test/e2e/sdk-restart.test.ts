import { expect, test } from "vitest";
import { probing, SDKS } from "../conformance/sdk/probe.ts";
import { kubectl } from "../support/commands.ts";
import { useTarget } from "../support/target.ts";

const { submit, answer, callsOf, gate, decide } = probing(useTarget());
const inRelease = (...args: string[]) => kubectl(["-n", "baton-system", ...args]);

test("waiting parents carry on, in the same pod, when the operator is replaced", async () => {
  const runs = await Promise.all(SDKS.map((sdk) => submit(sdk, "resume")));
  await Promise.all(runs.map((run) => gate(run, "pause")));
  await inRelease("delete", "pod", "--selector", "app.kubernetes.io/name=baton");
  await Promise.all(runs.map((run) => decide(run, "pause")));
  for (const run of runs) {
    expect(await answer(run)).toMatchObject({ varying: 1 });
    expect((await callsOf(run, "probe"))[0]?.status?.attempts).toHaveLength(1);
    expect(await callsOf(run, "stamp")).toHaveLength(2);
  }
  await inRelease("rollout", "status", "deployment/baton", "--timeout=3m");
});
