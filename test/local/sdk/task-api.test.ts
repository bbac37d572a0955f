import { describe, expect, test } from "vitest";
import type { Service } from "../../../operator/api/resources.ts";
import { probing } from "../../conformance/sdk/probe.ts";
import { useTarget } from "../../support/target.ts";

const target = useTarget({ settings: { runs: { maxTasks: 100 } } });
const { submit, answer, callsOf, children, during, decide } = probing(target);

const parent = (body: string, more: Service = {}) => ({
  services: {
    probe: {
      returns: ["answer"],
      children: true,
      script: { language: "node", source: `export default async (_, task) => { ${body} };` },
      ...more,
    } as Service,
  },
});

async function post(token: unknown, path: string, body: unknown) {
  const response = await fetch(`${target.local().context.settings.taskApiUrl}/v1/${path}`, {
    method: "POST",
    headers: { authorization: `Bearer ${token}` },
    body: typeof body === "string" ? body : JSON.stringify(body),
  });
  return { status: response.status, ...((await response.json()) as object) };
}

const ECHO = { steps: [{ service: "echo", args: { value: 1 } }] };
const tokenIn = (file: string) => `require("node:fs").readFileSync(${file}, "utf8")`;

/** Starts a parent that shows its token to the test, and then waits. */
async function lendToken() {
  const body = `await task.run({ name: "hold", approval: {} }, { inject: { token: ${tokenIn("process.env.BATON_TOKEN_FILE")} } });`;
  const run = await submit("node", "", parent(`${body} return 0;`));
  const token = await during(run, async () => (await children(run))[0]?.spec.inputs?.token?.json);
  return { run, token: JSON.parse(token) };
}

describe("a token", () => {
  test("stops working when its attempt ends", async () => {
    const { run, token } = await lendToken();
    expect(await post(token, "check", ECHO)).toEqual({ status: 200 });
    await decide(run, "hold");
    await answer(run);
    expect(await post(token, "children", ECHO)).toMatchObject({ status: 403, reason: "Forbidden" });
  });

  test("is required", async () => {
    expect(await post("", "children", ECHO)).toMatchObject({ status: 401, reason: "Unauthorized" });
  });
});

test("malformed requests are refused by name, and change nothing", async () => {
  const { run, token } = await lendToken();
  const held = (await children(run))[0]?.metadata.name;
  const refusals: [string, unknown, number, string][] = [
    ["children", {}, 422, "steps: is required"],
    ["children", { ...ECHO, onse: "k" }, 422, 'did you mean "once"'],
    ["children", { ...ECHO, once: "k".repeat(257) }, 422, "once: is over the limit of 256"],
    ["children", { ...ECHO, inherit: ["absent"] }, 422, 'the bag has no "absent"'],
    ["children", `{"steps":${"[".repeat(100_000)}`, 422, "nests deeper"],
    ["next", { ...ECHO, once: "k" }, 422, 'unknown field "once"'],
    ["wait", { ids: [] }, 400, "ids: must not be empty"],
    ["results", { id: held }, 409, "Wait for the child"],
    ["nothing", {}, 404, "has no POST /v1/nothing"],
  ];
  for (const [path, body, status, message] of refusals) {
    expect(await post(token, path, body)).toMatchObject({ status, message: expect.stringContaining(message) });
  }
  expect(await post(token, "wait", { ids: [held], seconds: 0 })).toEqual({ status: 200, finished: [] });
  expect(await children(run)).toHaveLength(1);
  await decide(run, "hold");
  await answer(run);
});

test("a second hand-over is refused", async () => {
  const { run, token } = await lendToken();
  const steps = [{ service: "echo", args: { value: 1, answer: "handed" } }];
  expect(await post(token, "next", { steps })).toMatchObject({ status: 200 });
  expect(await post(token, "next", ECHO)).toMatchObject({ status: 409, reason: "AlreadyHandedOver" });
  await decide(run, "hold");
  expect(await answer(run)).toBe("handed");
});

test("a parent whose child is deleted fails, and says why", async () => {
  const { run } = await lendToken();
  await target.kube.delete("Chain", target.namespace, (await children(run))[0]?.metadata.name ?? "");
  expect((await target.finished(run)).status).toMatchObject({ phase: "Failed", reason: "UnknownChild" });
});

test("a name such as __proto__ can be injected", async () => {
  const body = `const step = { service: "echo", args: { value: task.ref("__proto__") } };
    return (await task.run(step, { inject: JSON.parse('{"__proto__":7}') })).value;`;
  expect(await answer(await submit("node", "", parent(body)))).toBe(7);
});

test("more calls than there are connections may be awaited at once", async () => {
  const body = `const calls = Array.from({ length: 90 }, (_, value) => task.run({ service: "echo", args: { value } }));
    return (await Promise.all(calls)).map(({ value }) => value);`;
  expect(await answer(await submit("node", "", parent(body)))).toEqual([...Array(90).keys()]);
});

test("results larger than one answer all arrive", async () => {
  const body = `for (const letter of "abcde") await task.enqueue({ service: "echo", args: { value: letter.repeat(900_000) } });
    return (await task.waitForChildren()).map(({ results }) => results.value[0] + results.value.length).join();`;
  expect(await answer(await submit("node", "", parent(body)))).toBe("a900000,b900000,c900000,d900000,e900000");
});

test.each([
  ["Tasks", '{ service: "echo", args: { value: 1 } }'],
  ["chains without Tasks", '{ service: "echo", args: { value: 1 }, when: "false" }'],
])("endless enqueueing of %s stops at the run's limit", async (_, step) => {
  const run = await submit("node", "", parent(`for (;;) await task.enqueue(${step});`));
  const { status } = await target.finished(run);
  expect(status).toMatchObject({
    reason: "TooManyTasks",
    message: expect.stringContaining("101 Tasks, over the limit of 100"),
  });
  expect((await callsOf(run, "echo")).length).toBeLessThanOrEqual(100);
});

test("a client that sends all of an oversized request before it reads still gets the refusal", async () => {
  const source = 'def main(task): task.run({"service": "echo", "args": {"value": "x" * 40_000_000}})';
  const run = await submit("python", "", parent("", { script: { language: "python", source } }));
  expect((await target.finished(run)).status?.message).toContain("over the limit of 6,000,000 bytes");
});
