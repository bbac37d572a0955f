import { expect, test } from "vitest";
import { librariesOfRun, outdatedServices, retryMended, withMend } from "../../operator/runs/mend.ts";
import { useTarget } from "../support/target.ts";

const target = useTarget();
const python = (source, params, returns) => ({ script: { language: "python", source }, params, returns });
const make = python("def main(): return {'n': 6, 'unit': 'kg'}", {}, ["n", "unit"]);
const broken = python("def main(n, by): return n // by", { n: {}, by: {}, stale: { optional: true } }, ["part"]);
const mended = python(
  "def main(n, by, unit, least): return f'{n // max(by, least)} {unit}'",
  { n: {}, by: {}, unit: {}, least: { default: 1 } },
  ["part"],
);
const split = {
  params: { "*": {} },
  chain: [{ service: "divide", forEach: { item: "by", in: [2, 0] }, failFast: false }],
  returns: ["part"],
};
const chain = [{ service: "make", args: { stale: 1 } }, { service: "split" }];

const library = (name, services) => target.apply({ kind: "Library", metadata: { name }, spec: { services } });

test("a retry with a mended Library keeps what succeeded, gives the new params, and records the code", async () => {
  await library("maths", { make, split, divide: broken });
  const failed = await target.run({ chain, libraries: ["maths"] });
  expect(failed.status.phase).toBe("Failed");

  const given = new Map([["maths-fixed", { metadata: {}, spec: { services: { make, split, divide: mended } } }]]);
  const { root } = withMend(failed, await librariesOfRun(target.kube, failed), { libraries: given });
  const run = await target.finished(await retryMended(target.kube, root, given));
  expect(await target.results(run)).toMatchObject({ part: [3, "6 kg"] });
  expect(run.spec.libraries).toEqual([expect.stringMatching(/^maths-fixed-/)]);
  const tasks = (await target.tasks(run)).filter(({ spec }) => spec.service === "divide");
  const [kept, redone] = tasks.map(({ status }) => status.attempts.map(({ code }) => code));
  expect([kept.length, redone.length, redone[0]]).toEqual([1, 2, kept[0]]);
  expect(redone[1]).not.toBe(redone[0]);
  expect(Object.keys(tasks[1].spec.inputs).sort()).toEqual(["by", "least", "n", "unit"]);
});

test("an edited Library counts only with reload, which refuses new steps for a composite under way", async () => {
  await library("edited", { make, split, divide: broken });
  let run = await target.run({ chain, libraries: ["edited"] });
  expect(await outdatedServices(target.kube, run)).toEqual([]);

  await library("edited", { make, split: { ...split, chain: [...split.chain, { service: "make" }] }, divide: mended });
  expect((await outdatedServices(target.kube, run)).sort()).toEqual(["divide", "split"]);
  run = await target.finished(await target.control(run, { retryCount: 1 }));
  expect(run.status.message).toContain("by zero");
  run = await target.finished(await target.control(run, { retryCount: 2, reload: 2 }));
  expect(run.status).toMatchObject({
    reason: "InvalidSpec",
    message: expect.stringContaining('"split", whose steps have changed'),
  });

  await library("edited", { make, split, divide: mended });
  run = await target.finished(await target.control(run, { retryCount: 3, reload: 3 }));
  expect(await target.results(run)).toMatchObject({ part: [3, "6 kg"] });
});
