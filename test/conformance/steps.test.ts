import { describe, expect, test } from "vitest";
import { useTarget } from "../support/target.ts";
import { echo, fail, idle, params, python } from "./support/services.ts";

const target = useTarget();

const invert = python("def main(n):\n    return 12 // n\n", { params: params("n"), returns: ["share"] });
const constant = (name, value) => python(`def main():\n    return ${JSON.stringify(value)}\n`, { returns: [name] });

describe.concurrent("steps", () => {
  test("forEach keeps input order and never exceeds maxParallel", async () => {
    const run = await target.run({
      chain: [{ service: "invert", forEach: { item: "item", in: [1, 2, 3, 4] }, args: { n: "@item" }, maxParallel: 2 }],
      services: { invert },
    });
    expect(run.status.results).toEqual({ share: [12, 6, 4, 3] });
    expect(run.status).toMatchObject({ progress: "4/4", counts: { total: 4, succeeded: 4 } });
    const spans = (await target.tasks(run)).map(({ status }) => [status.startedAt, status.finishedAt]);
    const atOnce = spans.map(([start]) => spans.filter(([from, to]) => from <= start && start < to).length);
    expect(Math.max(...atOnce)).toBe(2);
  });

  test("an empty fan-out starts no pod and hands on an empty list", async () => {
    const run = await target.run({
      chain: [
        { service: "invert", forEach: { item: "n", in: [] } },
        { service: "echo", args: { value: "@share" } },
      ],
      services: { invert, echo },
    });
    expect(run.status.results).toEqual({ share: [], echoed: [] });
    expect(await target.tasks(run)).toHaveLength(1);
  });

  test("continueOnFailure leaves null for a failed item, and passes a failed step", async () => {
    const run = await target.run({
      chain: [
        { service: "fail", continueOnFailure: true },
        { service: "invert", forEach: { item: "n", in: [6, 0, 4] }, continueOnFailure: true },
      ],
      services: { invert, fail },
    });
    expect(run.status).toMatchObject({ phase: "Succeeded", results: { share: [2, null, 3] }, counts: { failed: 2 } });
  });

  test("a failed item starts no more, and its own error reaches the Workflow with its Task's name", async () => {
    const run = await target.run({
      chain: [{ service: "invert", forEach: { item: "n", in: [0, 1, 2] }, maxParallel: 1 }, { service: "idle" }],
      services: { invert, idle },
    });
    const [task, ...others] = await target.tasks(run);
    expect(others).toEqual([]);
    expect(run.status.cause).toMatchObject({ task: task.metadata.name, service: "invert", reason: "Error" });
    expect(run.status.message).toMatch(new RegExp(`^Task ${task.metadata.name} \\(invert\\) failed: .*by zero`));
    expect(task.status.error).toMatchObject({
      type: "ZeroDivisionError",
      traceback: expect.stringContaining("12 // n"),
    });
    expect(run.status.conditions.map(({ type, status }) => `${type}=${status}`)).toEqual([
      "Complete=True",
      "Succeeded=False",
    ]);
  });

  test("a shell script's error is its exit code and last words", async () => {
    const run = await target.run({ chain: [{ service: "fail" }], services: { fail } });
    expect(run.status.cause.message).toBe("exit code 3: the oven is cold");
  });

  test("parallel branches start from the same bag and merge in written order", async () => {
    const run = await target.run({
      args: { side: "before" },
      chain: [
        {
          parallel: [
            { chain: [{ service: "left" }] },
            {
              chain: [{ service: "echo", args: { value: "@side" } }, { parallel: [{ chain: [{ service: "right" }] }] }],
            },
          ],
        },
      ],
      services: { echo, left: constant("side", "left"), right: constant("side", "right") },
    });
    expect(run.status.results).toEqual({ echoed: "before", side: "right" });
    expect(await target.results(run)).toEqual(run.status.results);
  });

  test("forEach over parallel runs every branch for each item", async () => {
    const run = await target.run({
      chain: [
        {
          forEach: { item: "n", in: [2, 3] },
          parallel: [{ chain: [{ service: "invert" }] }, { chain: [{ service: "echo", args: { value: "@n" } }] }],
        },
      ],
      services: { echo, invert },
    });
    expect(run.status.results).toEqual({ share: [6, 4], echoed: [2, 3] });
  });

  test("after a skipped step its consumer takes a default, is skipped, or fails; it never waits", async () => {
    const lenient = python("def main(share):\n    return share\n", {
      params: { share: { default: -1 } },
      returns: ["got"],
    });
    const run = await target.run({
      args: { n: 0 },
      chain: [
        { service: "invert", when: "n != 0" },
        { service: "lenient", when: "n + 1 == 1" },
        { service: "echo", args: { value: "@share" }, when: "has(bag.share)" },
        { service: "echo", args: { value: "@share" } },
      ],
      services: { invert, lenient, echo },
    });
    expect(run.status).toMatchObject({ reason: "UnresolvedReference", results: { got: -1 }, counts: { total: 1 } });
    expect(run.status.message).toContain('Step 4 (echo): echo: "value" refers to "@share"');
  });

  test("a composite service needs no pod, sees only its params and returns only what it declares", async () => {
    const both = {
      params: params("n"),
      returns: ["echoed"],
      chain: [{ service: "invert" }, { service: "echo", args: { value: "@share" } }],
    };
    const run = await target.run({ chain: [{ service: "both", args: { n: 4 } }], services: { both, invert, echo } });
    expect(await target.results(run)).toEqual({ echoed: 3 });
    const [outer] = await target.tasks(run);
    expect(outer.status.attempts).toEqual([expect.not.objectContaining({ pod: expect.anything() })]);
  });

  test("a composite that calls itself without end fails at the depth limit", async () => {
    const run = await target.run({
      chain: [{ service: "again" }],
      services: { again: { chain: [{ service: "again" }] } },
    });
    expect(run.status).toMatchObject({ reason: "TooDeep", counts: { total: 32 } });
  });

  test("every missing argument is reported before any pod starts", async () => {
    const run = await target.run({
      chain: [{ service: "idle" }, { service: "invert" }, { service: "echo" }],
      services: { idle, invert, echo },
    });
    expect(run.status.message.split("\n")).toEqual([
      'spec.chain[1]: invert is missing the argument "n"',
      'spec.chain[2]: echo is missing the argument "value"',
    ]);
    expect(await target.tasks(run)).toEqual([]);
  });

  test("a step nested past what the API server checks is checked just as strictly", async () => {
    const nest = (step) => ({ parallel: [{ chain: [step] }] });
    const run = await target.run({ chain: [nest(nest(nest({ service: "idle", timout: "1s" })))], services: { idle } });
    expect(run.status.reason).toBe("InvalidSpec");
    expect(run.status.message).toContain('unknown field "timout"; did you mean "timeout"?');
  });
});
