import { expect, test } from "vitest";
import { read, write } from "../conformance/support/files.ts";
import { idle, python } from "../conformance/support/services.ts";
import { useTarget } from "../support/target.ts";

const { run, tasks } = useTarget({ store: false });

test("with no store, a run that would call a service with a file is refused before its first step", async () => {
  const wrapped = { params: { text: {} }, chain: [{ service: "write" }] };
  const refused = await run({
    args: { text: "a" },
    services: { idle, write, wrapped },
    chain: [{ service: "idle" }],
    finally: [{ service: "wrapped" }],
  });
  expect([refused.status.reason, await tasks(refused)]).toEqual(["NoStore", []]);
  expect(refused.status.message).toContain("write takes or gives a file, and this install has no store; set store");
});

test("with no store, a parent runs beside services with files, and only a call of one fails", async () => {
  const parent = python(
    `
def main(task):
    task.run({"service": "idle"})
    task.run({"service": "write", "args": {"text": "a"}})
`,
    { children: true },
  );
  const ended = await run({ services: { parent, idle, read, write }, chain: [{ service: "parent" }] });
  expect(ended.status.cause).toMatchObject({ service: "write", reason: "NoStore" });
  const phases = (await tasks(ended)).map(({ spec, status }) => `${spec.service} ${status.phase}`);
  expect(phases.sort()).toEqual(["idle Succeeded", "parent Failed", "write Failed"]);
});
