import { afterAll, expect, test } from "vitest";
import { logTailName } from "../../operator/api/names.ts";
import { attemptLog } from "../../operator/runs/attempt-log.ts";
import { closeFiles } from "../../operator/runs/files/index.ts";
import { readResults } from "../../operator/runs/values.ts";
import { OWN_POD, useTarget } from "../support/target.ts";

const target = useTarget();
const client = () => (target.onCluster ? target.kube : target.local().kube);
afterAll(() => closeFiles(client()));

const python = (source, fields) => ({ script: { language: "python", source }, ...fields });
const services = {
  make: python("def main(size): return {'rows': ['é' + 'x' * 999] * size, 'small': 2**60}", {
    params: { size: {} },
    returns: ["rows", "small"],
    cache: {},
  }),
  count: {
    params: { rows: { type: "array" } },
    returns: ["count"],
    script: { language: "node", source: "export default ({ rows }) => rows.flat().join('').length" },
  },
};

test("a result past a ConfigMap's size reaches the next step, a client and the cache whole", async () => {
  const spec = { args: { size: 6000 }, chain: [{ service: "make" }, { service: "count" }], services };
  const run = await target.run(spec);
  expect(run.status.results.count).toBe(6_000_000);
  const { rows, small } = await readResults(client(), run);
  expect([rows.length, rows[5999], JSON.stringify(small)]).toEqual([
    6000,
    `é${"x".repeat(999)}`,
    "1152921504606846976",
  ]);
  const kept = await target.kube.get("ConfigMap", target.namespace, run.status.resultsRefs[0]);
  expect(kept.metadata.annotations["baton.dev/format"]).toBe("2");

  const again = await target.run(spec);
  expect(again.status.results.count).toBe(6_000_000);
  expect((await target.tasks(again))[0].status.reason).toBe("Cached");
});

test("a fan-out gathers a list past that size", async () => {
  const chain = [{ service: "make", forEach: { item: "size", in: [700, 800] } }, { service: "count" }];
  expect((await target.run({ chain, services })).status.results.count).toBe(1_500_000);
});

test("a mounted call refuses such an argument, and says what to do", async () => {
  const mounted = { ...services.count, params: { rows: { path: "/tmp/baton-test-rows" } } };
  const chain = [{ service: "make" }, { service: "mounted" }];
  const { status } = await target.run({ args: { size: 1100 }, chain, services: { ...services, mounted } });
  expect(status).toMatchObject({ reason: "ArgumentsTooLarge", message: expect.stringContaining("pass it as a file") });
});

test("a long log outlives its pod whole", async () => {
  const talk = python(
    "def main():\n    for n in range(30000): print(n, 'x' * 80 if n % 100 else '', end='\\n\\n' if n == 7 else '\\n')",
  );
  const run = await target.run({ chain: [{ service: "talk" }], services: { talk: { ...talk, ...OWN_POD } } });
  const [task] = await target.tasks(run);
  const [attempt] = task.status.attempts;
  await target.until(
    async () => (await target.kube.get("ConfigMap", target.namespace, logTailName(attempt.pod)))?.immutable,
  );
  await target.kube.delete("Pod", target.namespace, attempt.pod);
  const lines = await Array.fromAsync(attemptLog(client(), task, attempt), ({ text }) => text.split(" ")[0]);
  expect(lines.join()).toBe(Array.from({ length: 30000 }, (_, n) => (n === 7 ? "7," : n)).join());
});
