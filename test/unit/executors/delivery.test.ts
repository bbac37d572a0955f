import { describe, expect, test } from "vitest";
import { timestamp } from "../../../operator/api/duration.ts";
import { LISTENING } from "../../../operator/executors/pod/attach-session.ts";
import { SENDING } from "../../../operator/executors/pod/send-budget.ts";
import { MINUTE, namespace } from "../controllers/rig.ts";
import { script, stage } from "./stage.ts";

const once = { ...script, retry: { limit: 0, infrastructure: 0 } };
const fanOut = (items, args = {}) => ({
  args,
  services: {
    work: { ...script, params: { n: {}, ...Object.fromEntries(Object.keys(args).map((key) => [key, {}])) } },
  },
  chain: [{ service: "work", forEach: { item: "n", in: [...Array(items).keys()] }, maxParallel: items }],
});

describe("a call is delivered when its pod says so", () => {
  test("the attempt starts with the acknowledgement", async () => {
    const { call, pass, status, clock } = stage();
    const container = Object.assign(await call(), { input: "vanishes" });
    container.start();
    await pass(30_000);
    expect([container.sends.length, (await status()).attempts[0].startedAt]).toEqual([1, undefined]);
    container.receive();
    const receivedAt = timestamp(clock.now());
    await pass(10 * MINUTE);
    expect(await status()).toMatchObject({ phase: "Running", attempts: [{ startedAt: receivedAt }] });
  });

  test("a node that greets and then refuses gets the call mounted, at no cost to any retry", async () => {
    const { call, pass, status } = stage();
    Object.assign(await call(once), { input: "refused" }).start();
    await pass(MINUTE);
    expect((await status()).attempts).toMatchObject([
      { reason: "AttachFailed", message: expect.stringContaining("not supported") },
      { delivery: "mount" },
    ]);
  });

  test.for(["vanishes", "stalls"])("a call that %s in an open stream counts as lost", async (input) => {
    const { call, pass, status } = stage();
    const container = Object.assign(await call(once), { input });
    container.start();
    await pass(3 * MINUTE);
    expect(await status()).toMatchObject({ phase: "Failed", reason: "AttachFailed", losses: 1 });
    expect((await status()).message).toContain("did not acknowledge it within 120s");
    expect(container.sends).toHaveLength(1);
  });

  test("a node that gives containers no standard input gets the call mounted", async () => {
    const { call, pass, status } = stage();
    const container = await call(once);
    container.print("baton: standard input ended before a call arrived\n");
    container.exit(1);
    await pass(1000);
    expect((await status()).attempts).toMatchObject([{ reason: "AttachFailed" }, { delivery: "mount" }]);
  });

  test("a call that a broken stream cut off is sent again", async () => {
    const { call, pass } = stage();
    const container = Object.assign(await call(), { input: "vanishes" });
    container.start();
    await pass(1000);
    Object.assign(container, { input: "arrives" }).dropStreams();
    await pass(5000);
    expect([container.sends.length, container.hasCall]).toEqual([2, true]);
  });

  test("a cancelled call is not sent", async () => {
    const { call, pass, kube } = stage();
    const container = await call();
    await kube.patch("Task", namespace, "call", { spec: { cancel: true } });
    container.start();
    await pass(MINUTE);
    expect(container.hasCall).toBe(false);
  });
});

describe("a pod that has its call is never sent it again", () => {
  test("when the stream broke before the acknowledgement was heard", async () => {
    const { call, pass, status } = stage();
    const container = Object.assign(await call(), { input: "vanishes" });
    container.start();
    await pass(1000);
    container.dropStreams();
    container.receive();
    await pass(10 * MINUTE);
    container.succeed();
    await pass(1000);
    expect(container.sends).toHaveLength(1);
    expect(await status()).toMatchObject({ phase: "Succeeded", attempts: [{ number: 1 }] });
  });

  test.for([
    ["before its start was recorded", 1000, 1, "arrives"],
    ["after that, when its log need not be read", 5000, 0, "arrives"],
    ["that may not attach", 1000, 1, "forbidden"],
  ])("by a new leader %s", async ([, afterMs, logReads, input]) => {
    const { call, pass, status, changeLeader } = stage();
    const container = await call();
    container.start();
    await pass(afterMs);
    await changeLeader(() => Object.assign(container, { input }));
    await pass(10 * MINUTE);
    expect([container.sends.length, container.logReads]).toEqual([1, logReads]);
    container.succeed();
    await pass(1000);
    expect(await status()).toMatchObject({ phase: "Succeeded", attempts: [{ number: 1 }] });
  });

  test("nor while its log cannot say", async () => {
    const { call, pass, status, changeLeader } = stage();
    const container = await call();
    container.start();
    await pass(1000);
    await changeLeader(() => Object.assign(container, { servesLog: false }));
    await pass(2 * MINUTE);
    container.servesLog = true;
    await pass(10 * MINUTE);
    expect([container.sends.length, (await status()).attempts.length]).toEqual([1, 1]);
  });
});

describe("a pod of the first release", () => {
  async function inherited({ hasCall, prints = "", recorded = false }) {
    const world = stage();
    const container = Object.assign(await world.call(once), { acknowledges: false });
    await world.changeLeader(async () => {
      await world.fromFirstRelease(container);
      Object.assign(container, { hasCall, log: prints }).start();
      if (!recorded) return;
      const task = await world.get("Task", "call");
      task.status.attempts[0].startedAt = timestamp(world.clock.now());
      await world.kube.updateStatus("Task", task);
    });
    return { ...world, container };
  }

  test.for([
    ["still waits for its call", { hasCall: false }, 1],
    ["lacks a call that was recorded as sent", { hasCall: false, recorded: true }, 1],
    ["works in silence", { hasCall: true, recorded: true }, 1],
    ["has printed", { hasCall: true, recorded: true, prints: "working\n" }, 0],
  ])("that %s finishes in its first attempt", async ([, state, sends]) => {
    const { container, pass, status } = await inherited(state);
    await pass(60 * MINUTE);
    expect([container.hasCall, container.sends.length]).toEqual([true, sends]);
    container.succeed();
    await pass(1000);
    expect(await status()).toMatchObject({ phase: "Succeeded", attempts: [{ number: 1 }] });
  });
});

describe("a wide fan-out", () => {
  test("keeps each stream until its call is acknowledged, and then no more than the limit", async () => {
    const { create, pass, containers } = stage();
    await create("Workflow", "wide", fanOut(LISTENING.streams + 20));
    await pass(5000);
    const all = await containers();
    const open = () => all.filter(({ streams }) => streams.size > 0).length;
    for (const container of all) Object.assign(container, { input: "vanishes" }).start();
    await pass(MINUTE);
    expect([open(), all.filter(({ sends }) => sends.length === 1).length]).toEqual([all.length, all.length]);
    for (const container of all) container.receive();
    await pass(MINUTE);
    expect([open(), all.flatMap(({ sends }) => sends).length]).toEqual([LISTENING.streams, all.length]);
  });

  test("has a bounded number of calls on their way", async () => {
    const { create, pass, containers } = stage();
    await create("Workflow", "wide", fanOut(SENDING.calls + 5));
    await pass(5000);
    const all = await containers();
    for (const container of all) Object.assign(container, { input: "stalls" }).start();
    await pass(MINUTE);
    expect(all.flatMap(({ sends }) => sends)).toHaveLength(SENDING.calls);
  });

  test("has bounded bytes on their way under a new leader, and holds up no small call", async () => {
    const { create, pass, containers, changeLeader, call } = stage();
    await create("Workflow", "wide", fanOut(30, { big: "x".repeat(900_000) }));
    await pass(5000);
    const all = await containers();
    await changeLeader(() => {
      for (const container of all) Object.assign(container, { input: "stalls" }).start();
    });
    const bytes = all.flatMap(({ sends }) => sends).reduce((total, size) => total + size, 0);
    expect(bytes).toBeGreaterThan(SENDING.bytes / 2);
    expect(bytes).toBeLessThanOrEqual(SENDING.bytes);

    const small = await call();
    small.start();
    await pass(100);
    expect(small.hasCall).toBe(true);
    for (const container of all) Object.assign(container, { input: "arrives" }).sends.length > 0 && container.receive();
    await pass(5000);
    expect(all.filter(({ hasCall, sends }) => hasCall && sends.length === 1)).toHaveLength(30);
  });
});

test("a pod is attached to once, when the kubelet's Event says that it has started", async () => {
  const { call, pass, kube } = stage();
  const container = await call();
  container.report("Pending", { waiting: { reason: "ContainerCreating" } });
  await pass(3000);
  container.start({ reported: false });
  const involvedObject = { name: container.name, uid: container.pod.metadata.uid };
  await kube.create("Event", { metadata: { namespace, name: "started" }, reason: "Started", involvedObject });
  await pass(1);
  expect([container.attaches, container.hasCall]).toEqual([1, true]);
});

test.for([
  [143, "Failed"],
  [0, "Succeeded"],
])("a result that follows a gap in the stream waits for the exit code: %i is %s", async ([exitCode, phase]) => {
  const { call, pass, status } = stage();
  const container = await call(once);
  container.start();
  await pass(5000);
  container.dropStreams();
  if (exitCode) container.print(`${container.prefix} stopped\n`);
  await pass(10_000);
  expect(container.streams.size).toBe(1);
  container.print(container.frame({}));
  await pass(1000);
  container.exit(exitCode);
  await pass(1000);
  expect((await status()).phase).toBe(phase);
});
