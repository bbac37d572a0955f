import { describe, expect, test } from "vitest";
import { useTarget } from "../support/target.ts";
import { idle, params, python, sh } from "./support/services.ts";

const target = useTarget();

const tasksOf = async (run, service) => (await target.tasks(run)).filter(({ spec }) => spec.service === service);

/** The most attempts that were open at once. */
function mostAtOnce(tasks) {
  const spans = tasks.flatMap(({ status }) =>
    status.attempts.map(({ createdAt, finishedAt }) => [createdAt, finishedAt]),
  );
  return Math.max(...spans.map(([start]) => spans.filter(([from, to]) => from <= start && start < to).length));
}

describe.concurrent("defaults", () => {
  test("come from the nearest composite, then the run, and a service's own settings win", async () => {
    const env = (values) => Object.entries(values).map(([name, value]) => ({ name, value }));
    const source =
      "import os\ndef main(task):\n    assert task.attempt > 1\n    return [os.environ.get(name) for name in 'ABC']\n";
    const run = await target.run({
      defaults: { env: env({ A: "run", B: "run", C: "run" }), retry: { limit: 1, backoff: "1ms" } },
      chain: [{ service: "show", as: { seen: "outside" } }, { service: "whole" }],
      services: {
        show: python(source, { returns: ["seen"], env: env({ C: "own" }) }),
        whole: {
          defaults: { env: env({ B: "composite", C: "composite" }) },
          returns: ["seen"],
          chain: [{ service: "show" }],
        },
      },
    });
    expect(run.status.results).toEqual({ outside: ["run", "run", "own"], seen: ["run", "composite", "own"] });
  });

  test("cannot give a service account that is not allowed", async () => {
    const run = await target.run({
      defaults: { pod: { serviceAccountName: "admin" } },
      chain: [{ service: "idle" }],
      services: { idle },
    });
    expect(run.status).toMatchObject({
      reason: "NotAllowed",
      message: expect.stringMatching(/^spec.defaults.pod: .*baton.dev\/allowed/),
    });
  });
});

describe.concurrent("maxParallel", () => {
  const twice = (service) => ({ service, forEach: { item: "n", in: [1, 2] } });

  test("on a run bounds the pods of all its branches, and on a composite those of each call", async () => {
    const chain = [{ parallel: [{ chain: [twice("idle")] }, { chain: [twice("idle")] }] }];
    const [run, inner] = await Promise.all([
      target.run({ maxParallel: 2, chain, services: { idle } }),
      target.run({ chain: [{ service: "whole" }], services: { idle, whole: { maxParallel: 1, chain } } }),
    ]);
    expect([mostAtOnce(await tasksOf(run, "idle")), mostAtOnce(await tasksOf(inner, "idle"))]).toEqual([2, 1]);
  });

  test("never starves children, even those that wait for a semaphore which other work of the run holds", async () => {
    const semaphore = { name: "turns" };
    const run = await target.submit({
      maxParallel: 1,
      chain: [
        {
          parallel: [{ chain: [{ service: "holder" }] }, { chain: [{ approval: {}, name: "first" }, twice("parent")] }],
        },
      ],
      services: {
        idle,
        guarded: { ...idle, semaphore },
        holder: { semaphore, chain: [{ approval: {}, name: "second" }, { service: "idle" }] },
        parent: python("def main(task):\n    task.run({'service': 'guarded'})\n", { children: true }),
      },
    });
    const find = (check) => target.until(async () => (await target.tasks(run)).find(check));
    const [first, second] = await Promise.all(
      ["first", "second"].map((name) => find(({ spec }) => spec.lineage.stepName === name)),
    );
    await target.control(first, { decision: { approved: true } });
    await find(({ status }) => status?.reason === "WaitingForSemaphore");
    await target.control(second, { decision: { approved: true } });
    expect((await target.finished(run)).status.phase).toBe("Succeeded");
    expect(mostAtOnce(await tasksOf(run, "parent"))).toBe(1);
  });
});

describe.concurrent("smaller settings", () => {
  test("retry.when retries only the failures that it names", async () => {
    const exits = sh('exit "$(cat "$BATON_ARGS/code")"', {
      params: params("code"),
      retry: { limit: 1, backoff: "1ms", when: "exitCode == 75" },
    });
    const run = await target.run({
      chain: [{ service: "exits", forEach: { item: "code", in: [75, 1] }, failFast: false }],
      services: { exits },
    });
    const [again, once] = (await target.tasks(run)).map(({ status }) => status);
    expect([again.attempts.length, once.attempts.length, once.message]).toEqual([
      2,
      1,
      "exit code 1 (retry.when is false)",
    ]);
  });

  test("cache.key stands for the arguments", async () => {
    const unique = python("import uuid\ndef main(day, note):\n    return str(uuid.uuid4())\n", {
      params: params("day", "note"),
      returns: ["id"],
      cache: { key: "day.substring(0, 7)" },
    });
    const days = ["2026-01-01", "2026-01-31", "2026-02-01"];
    const run = await target.run({
      chain: [{ service: "unique", forEach: { item: "day", in: days }, maxParallel: 1, with: { note: "@day" } }],
      services: { unique },
    });
    const { id } = run.status.results;
    expect(id.map((each) => id.indexOf(each))).toEqual([0, 0, 2]);
  });

  test("enum, pattern and items are checked for values that only the run knows", async () => {
    const rules = { tier: { enum: ["dev", "prod"] }, version: { pattern: "^\\d+$" }, flags: { items: "string" } };
    const rows = [
      { tier: "dev", version: "1", flags: ["-v"] },
      { tier: "test", version: "1", flags: [] },
      { tier: "dev", version: "1\n", flags: [] },
      { tier: "dev", version: "1", flags: ["-j", 2] },
    ];
    const run = await target.run({
      chain: [
        {
          service: "strict",
          forEach: { item: "row", in: rows },
          with: { tier: "@row.tier", version: "@row.version", flags: "@row.flags" },
          failFast: false,
        },
      ],
      services: { strict: { params: rules, chain: [{ args: { fine: true } }] } },
    });
    expect((await target.tasks(run)).map(({ status }) => status.message)).toEqual([
      undefined,
      'strict needs "tier" to be one of "dev", "prod", but it is "test"',
      'strict needs "version" to match ^\\d+$, but it is "1\\n"',
      'strict needs "flags" to hold items of type string, but item 2 is integer: 2',
    ]);
  });
});
