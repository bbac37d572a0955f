import { describe, expect, test } from "vitest";
import { numberFromText } from "../../../operator/api/json.ts";
import { isFinished } from "../../../operator/api/resources.ts";
import { useTarget } from "../../support/target.ts";
import { casesScript, podless, probing, SDKS } from "./probe.ts";

const target = useTarget();
const { submit, answer, callsOf, children, during, gate, decide } = probing(target);

describe.concurrent.each(SDKS)("the %s SDK", (sdk) => {
  test("passes strings as data, and references only through ref", async () => {
    const huge = numberFromText("1180591620717411303425");
    expect(JSON.stringify(await answer(await submit(sdk, "data")))).toBe(
      JSON.stringify({
        echoed: ["@value", "@@value", "@", "$(HOME) $$", "é😀\n", "007", { list: ["@x"] }, huge],
        chained: { loud: "@B", value: ["a", "@nested"] },
      }),
    );
  });

  test("gives a child only what is injected, without storing the bag again", async () => {
    const run = await submit(sdk, "inject", { args: { big: "x".repeat(5000), list: [1, 2], constructor: "@@c" } });
    expect(await answer(run)).toEqual({
      none: { value: 1 },
      whole: { case: "inject", level: "low", list: [1, 2], constructor: "@c", value: 1 },
      big: 5000,
      changed: [1, 2, 3],
    });
    const [[parent], [child]] = [await callsOf(run, "probe"), await children(run)];
    expect(child?.spec.inputs?.big).toMatchObject({ configMap: parent?.spec.inputs?.big?.configMap ?? "missing" });
  });

  test("raises once all children have ended, and only for those that it waits for", async () => {
    const run = await submit(sdk, "failures");
    await during(run, async () => (await children(run)).filter(isFinished).length === 2);
    await decide(run, "slow");
    expect(await answer(run)).toEqual({
      error: [true, "2 children did not succeed: boom failed: first; boom failed: second", 2, "boom"],
      again: 0,
      children: [
        ["Failed", false, true, { value: "kept" }],
        ["Succeeded", true, false, {}],
        ["Failed", false, true, {}],
      ],
    });
    expect((await children(run)).at(3)?.status?.phase).toBe("Failed");
  });

  test("waits for any child, for a limited time, and cancels", async () => {
    expect(await answer(await submit(sdk, "waiting"))).toEqual({
      first: true,
      timedOut: ["WaitTimeout", "Still waiting for a child after 0.2 s"],
      early: "BatonError",
      order: ["later", "Cancelled"],
      cancelled: ["ChildFailed", "stuck was cancelled"],
      none: ["BatonError", "There is no child left to wait for"],
    });
  });

  test("runs fifteen chains at a time, and gives them in input order", async () => {
    const run = await submit(sdk, "capped");
    for (const [waiting, released] of [
      [15, "gate7"],
      [16, "gate15"],
    ] as const) {
      await during(run, async () => (await children(run)).length >= waiting);
      await gate(run, `gate${waiting - 1}`);
      expect(await children(run)).toHaveLength(waiting);
      await decide(run, released, released === "gate15");
    }
    await gate(run, "gate16");
    const open = (await target.tasks(run)).filter((task) => task.spec.approval && !task.spec.decision);
    await Promise.all(open.map((task) => target.control(task, { decision: { approved: true } })));
    expect(await answer(run)).toEqual(Array.from({ length: 17 }, (_, index) => (index === 7 ? "Failed" : index)));
  });

  test("shares a once-keyed chain across the run, but not a repeated call", async () => {
    const run = await submit(sdk, "once");
    expect(await answer(run)).toEqual({
      shared: true,
      cancel: ["BatonError", 'only the Task that first enqueued "once:setup" may cancel it'],
      distinct: true,
    });
    expect(await callsOf(run, "stamp")).toHaveLength(3);
  });

  test("refuses an invalid chain before anything starts", async () => {
    const run = await submit(sdk, "invalid");
    const refused = (message: RegExp) => ["InvalidChain", expect.stringMatching(message)];
    expect(await answer(run)).toEqual([
      refused(/^chain\[0\]\.service: .*"shuot".*did you mean "shout"/),
      refused(/^chain\[1\].*shout is missing the argument "text"/),
      refused(/"value" refers to "@absent"/),
      refused(/^chain\[0\]\.arg: unknown field "arg"; did you mean "args"/),
      refused(/^chain: must not be empty/),
      refused(/\$orig|overrides/),
      refused(/shout is missing the argument "text"/),
      refused(/^inject\.a b: this name must be/),
      refused(/^chain: takes 1,000,0\d\d bytes, over the limit of 1,000,000/),
      refused(/over the limit of 6,000,000 bytes/),
      "TypeError",
      "TypeError",
    ]);
    expect(await children(run)).toEqual([]);
  });

  test("carries a failure's root cause to the top, and cancels the other children", async () => {
    const run = await target.finished(await submit(sdk, "uncaught"));
    const [[failed], [abandoned], [top]] = await Promise.all(
      ["boom", "abandoned", "probe"].map((name) => callsOf(run, name)),
    );
    expect(run.status).toMatchObject({ phase: "Failed", cause: { task: failed?.metadata.name, service: "boom" } });
    expect(run.status?.message).toContain("deep down");
    expect(top?.status).toMatchObject({
      reason: "ChildFailed",
      error: { traceback: expect.stringContaining("script.") },
    });
    expect(abandoned?.status?.phase).toBe("Cancelled");
  });

  test("ends a parent that has returned only after its children", async () => {
    const run = await submit(sdk, "unawaited");
    await during(run, async () => (await callsOf(run, "probe"))[0]?.status?.attempts?.[0]?.finishedAt);
    await decide(run, "left");
    expect(await answer(run)).toBe("returned");
    expect((await children(run)).map((child) => child.status?.phase)).toEqual(["Succeeded"]);
  });

  test("hands over to a chain, which gets the bag and gives the results after the pod has gone", async () => {
    const services = { answer: { params: { level: {} }, returns: ["answer"], chain: podless({ answer: "@level" }) } };
    const run = await submit(sdk, "handOver", { services });
    await during(run, async () => (await callsOf(run, "probe"))[0]?.status?.attempts?.[0]?.finishedAt);
    await decide(run, "handed");
    expect(await answer(run)).toBe("low");
    expect((await callsOf(run, "probe"))[0]?.status?.display).toBe("<b>A call can hand over to only one chain</b>");
  });

  test("goes down through plugins one layer at a time, at any depth", async () => {
    const plugin = (name: string, shout: object) =>
      target.apply({ kind: "Library", metadata: { name: `${name}-${sdk}` }, spec: { services: { shout } } });
    await plugin("lower", {
      params: { text: {}, suffix: {} },
      returns: ["loud", "extra"],
      chain: [{ service: "$orig", args: { extra: "@suffix" } }],
    });
    await plugin("upper", { returns: ["loud", "*"], children: true, script: casesScript(sdk) });
    const run = await submit(sdk, "overridden", {
      services: { wrapped: { params: { text: {} }, returns: ["loud", "extra"], chain: [{ service: "shout" }] } },
      plugins: [`lower-${sdk}`, `upper-${sdk}`],
    });
    expect(await answer(run)).toEqual({ loud: "top(X)", extra: "+arg" });
    const layers = (await callsOf(run, "shout")).map((task) => task.status?.plugin);
    expect(layers).toEqual([`upper-${sdk}`, `lower-${sdk}`, undefined]);
  });
});
