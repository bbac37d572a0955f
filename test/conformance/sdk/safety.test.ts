import { expect, test } from "vitest";
import { LIMITS } from "../../../operator/api/limits.ts";
import type { Service } from "../../../operator/api/resources.ts";
import { OWN_POD, useTarget } from "../../support/target.ts";
import { probing, SDKS } from "./probe.ts";

const target = useTarget();
const { submit, answer, children, gate, decide } = probing(target);

/** Calls the task API as docs/task-api.md describes it, without an SDK. */
const plainClient: Service = {
  params: { foreign: {} },
  returns: ["answer"],
  children: true,
  script: {
    language: "node",
    source: `import { readFileSync } from "node:fs";
      const own = readFileSync(process.env.BATON_TOKEN_FILE, "utf8");
      async function post(path, body, token = own) {
        const headers = { authorization: "Bearer " + token };
        const text = typeof body === "string" ? body : JSON.stringify(body);
        const response = await fetch(process.env.BATON_API + "/v1/" + path, { method: "POST", headers, body: text });
        return { status: response.status, ...(await response.json()) };
      }
      export default async ({ foreign }) => {
        const call = { steps: [{ service: "echo", args: { value: "@foreign" } }], inherit: true };
        const [first, repeated, second] = [await post("children", call), await post("children", call), await post("children?occurrence=1", call)];
        let finished = [];
        while (finished.length === 0) ({ finished } = await post("wait", { ids: [first.id] }));
        const refusals = [
          await post("wait", { ids: [foreign] }),
          await post("results", { id: foreign }),
          await post("cancel", { id: foreign }),
          await post("wait", { ids: ["once:shared"] }),
          await post("wait", { ids: ["../../secrets"] }),
          await post("children", call, "not-a-token"),
          await post("children", "{"),
          await post("children?occurrence=x", call),
        ].map(({ status, reason }) => status + " " + reason);
        return { answer: { same: first.id === repeated.id, other: first.id !== second.id, results: finished[0].results, refusals } };
      };`,
  },
};

test.concurrent("a token reaches its own Task's children, and no others", async () => {
  const other = await submit("python", "unawaited");
  await gate(other, "left");
  const foreign = (await children(other))[0]?.metadata.name ?? "";
  expect(
    await answer(await submit("node", "", { args: { foreign }, services: { probe: { ...plainClient, ...OWN_POD } } })),
  ).toEqual({
    same: true,
    other: true,
    results: { value: foreign },
    refusals: [...Array(5).fill("404 UnknownChild"), "401 Unauthorized", "400 BadRequest", "400 InvalidSpec"],
  });
  await decide(other, "left");
  expect(await answer(other)).toBe("returned");
});

test.concurrent.each(SDKS)("runaway recursion in %s fails at the depth limit", async (sdk) => {
  // Composite services between the scripts reach the limit with fewer pods.
  const down = (level: number): Service => ({
    chain: [level < 7 ? { service: `down${level + 1}` } : { service: "probe", args: { case: "recurse" } }],
  });
  const services = Object.fromEntries([1, 2, 3, 4, 5, 6, 7].map((level) => [`down${level}`, down(level)]));
  const run = await target.finished(await submit(sdk, "recurse", { services }));
  expect(run.status).toMatchObject({ phase: "Failed", reason: "TooDeep" });
  expect(run.status?.message).toContain(`limit of ${LIMITS.callDepth}`);
  expect(run.status?.message?.length).toBeLessThan(300);
  expect(await target.tasks(run)).toHaveLength(LIMITS.callDepth);
});

test.concurrent("a once-keyed chain that asks for itself is refused", async () => {
  const source = 'def main(task): task.run({"service": "loop"}, once="key")';
  const services = { loop: { children: true, script: { language: "python", source } } } as const;
  const { status } = await target.run({ chain: [{ service: "loop" }], services });
  expect(status?.message).toContain('this call is itself part of the chain "key"');
});

test.concurrent("a waiting parent lends its semaphore to its children", async () => {
  const source = 'def main(task, depth): depth and task.run({"service": "held", "args": {"depth": depth - 1}})';
  const held: Service = {
    params: { depth: { default: 2 } },
    children: true,
    semaphore: { name: "only-one" },
    script: { language: "python", source },
  };
  const { status } = await target.run({ chain: [{ service: "held" }], services: { held } });
  expect(status).toMatchObject({ phase: "Succeeded", counts: { succeeded: 3 } });
});
