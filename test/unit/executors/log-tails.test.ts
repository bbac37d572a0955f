import { describe, expect, test } from "vitest";
import { LABEL } from "../../../operator/api/names.ts";
import { FOLLOWING } from "../../../operator/executors/pod/pod-logs.ts";
import { LOG_GAP } from "../../../operator/pods/log-gap.ts";
import { MINUTE, namespace } from "../controllers/rig.ts";
import { script, stage } from "./stage.ts";

const image = { container: { image: "any" }, returns: ["answer"] };
const FLOOD = `${"x".repeat(999)}\n`.repeat(4500);

async function working(service = script, spec = {}, settings = {}) {
  const world = stage(settings);
  const container = await world.call(service, spec);
  container.start();
  await world.pass(5000);
  return { ...world, container };
}

describe("a log's tail", () => {
  /** containerd may cut an attached stream short as its container exits. */
  async function keptTail(servesLog) {
    const { container, pass, tail } = await working();
    container.print("out\n");
    container.print("err\n", { attached: false });
    Object.assign(container, { servesLog }).succeed();
    await pass(1000);
    return tail(container);
  }

  test("has the lines that the attached stream lost", async () => {
    expect(await keptTail(true)).toBe("out\nerr\n");
  });

  test("is what was heard when the node does not serve the log", async () => {
    expect(await keptTail(false)).toBe("out\n");
  });

  test.for([
    ["script", script],
    ["container", image],
  ])("of a %s has what it said as it was stopped, though its pod went at once", async ([, service]) => {
    const { container, pass, tail, kube } = await working({ ...service, timeout: "10s" });
    container.print("working\n");
    await pass(10_000);
    expect(await tail(container)).toBe("working\n");
    container.print("stopped at row 41\n", { attached: false });
    container.dropStreams();
    await kube.delete("Pod", namespace, container.name, { gracePeriodSeconds: 0 });
    await pass(1000);
    expect(await tail(container)).toBe("working\nstopped at row 41\n");
  });
});

describe("once the kubelet has rotated the log", () => {
  test("a script's last words are in its error and its tail", async () => {
    const { container, pass, tail, status } = await working();
    container.print(FLOOD);
    await pass(1000);
    container.print("disk full\n");
    container.rotate();
    container.print("giving up\n");
    container.exit(3);
    await pass(1000);
    expect((await status()).message).toContain("exit code 3");
    expect(await tail(container)).toMatch(/^\[only the last .*\nx+\n(x{999}\n)+disk full\ngiving up\n$/);
  });

  test.for([
    ["results line", () => '::baton-results::{"answer": 42}\n'],
    ["frames", (container) => container.frame({ answer: 42 })],
  ])("a container's %s still count", async ([, results]) => {
    const { container, pass, status } = await working(image);
    container.print(FLOOD + results(container));
    container.rotate();
    container.exit();
    await pass(1000);
    expect(await status()).toMatchObject({ phase: "Succeeded", results: { answer: 42 } });
  });

  test("what nobody heard is marked as a gap", async () => {
    const { container, pass, tail, changeLeader } = await working();
    await changeLeader(() => {
      container.print("unheard\n");
      container.rotate();
      container.print("last\n");
      container.succeed();
    });
    await pass(1000);
    expect(await tail(container)).toBe(`${LOG_GAP}\nlast\n`);
  });

  test.for([
    ["has it all", false, `${LOG_GAP}\nunheard\nheard\nlast\n`],
    ["is rotated again", true, `${LOG_GAP}\nheard\n${LOG_GAP}\nlast\n`],
  ])("what a new leader hears follows a gap, when the log %s", async ([, isRotatedAgain, kept]) => {
    const { container, pass, tail, changeLeader } = await working();
    await changeLeader(() => {
      container.rotate();
      container.print("unheard\n");
    });
    container.print("heard\n");
    if (isRotatedAgain) container.rotate();
    container.print("last\n", { attached: !isRotatedAgain });
    container.succeed();
    await pass(1000);
    expect(await tail(container)).toBe(kept);
  });

  test("results that may have been in a gap are lost, not missing", async () => {
    const { container, pass, tail, status } = await working(image);
    container.print(`${FLOOD}heard\n`);
    container.dropStreams();
    container.print('::baton-results::{"answer": 42}\n');
    container.rotate();
    container.print("last\n");
    await pass(10_000);
    container.exit();
    await pass(1000);
    expect(await status()).toMatchObject({ phase: "Failed", reason: "ResultsLost" });
    expect((await tail(container)).split("\n").slice(-4)).toEqual(["heard", LOG_GAP, "last", ""]);
  });
});

test("only so many logs are followed on one node", async () => {
  const { call, pass } = stage();
  const all = [];
  for (let at = 0; at <= FOLLOWING.logsOnANode; at++) all.push(await call(image, {}, `call-${at}`));
  for (const container of all) container.start();
  await pass(MINUTE);
  const waiting = all.filter(({ followers }) => followers.size === 0);
  expect(waiting).toHaveLength(1);
  all.find((container) => container !== waiting[0]).exit(1);
  await pass(MINUTE);
  expect(waiting[0].followers.size).toBe(1);
});

describe("a new leader does not read the log", () => {
  async function ended(spec) {
    const world = await working(script, spec, { pods: { cleanupDelay: "10m" } });
    world.container.print("said\n");
    world.container.succeed();
    await world.pass(1000);
    expect([world.container.logReads, await world.tail(world.container)]).toEqual([1, "said\n"]);
    return world;
  }

  test("of a kept pod, which is labelled as finished", async () => {
    const { container, changeLeader, get } = await ended({ podCleanup: "Never" });
    expect((await get("Pod", container.name)).metadata.labels).toHaveProperty([LABEL.finished]);
    await changeLeader();
    expect(container.logReads).toBe(1);
  });

  test("of a pod without that label, whose tail is saved", async () => {
    const { container, changeLeader, get, pass } = await ended({});
    await changeLeader();
    await pass(10 * MINUTE);
    expect([container.logReads, await get("Pod", container.name)]).toEqual([1, undefined]);
  });
});
