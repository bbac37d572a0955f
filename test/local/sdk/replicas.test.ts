import { EventEmitter, once } from "node:events";
import { createServer } from "node:http";
import type { AddressInfo } from "node:net";
import { setTimeout as pause } from "node:timers/promises";
import { beforeAll, describe, expect, test } from "vitest";
import { startInformer } from "../../../operator/kube/informer.ts";
import type { Kube } from "../../../operator/kube/port.ts";
import { taskApi } from "../../../operator/server/tasks/server.ts";
import { Cache } from "../../../operator/state/cache.ts";
import { ValueStore } from "../../../operator/state/values.ts";
import { writeThrough } from "../../../operator/state/write-through.ts";
import { podless, probing, SDKS } from "../../conformance/sdk/probe.ts";
import { useTarget } from "../../support/target.ts";

const target = useTarget();
const { submit, answer, callsOf, children, decide } = probing(target);
let answersLost = 0;

/** A replica that does not lead, and whose watches are behind by these delays. */
async function startFollower(delays: Record<"Workflow" | "Chain" | "Task" | "Pod", number>) {
  const { kube, context } = target.local();
  const cache = new Cache();
  const informers = Object.entries(delays).map(([kind, ms]) => {
    async function* watch(...args: Parameters<Kube["watch"]>) {
      for await (const event of kube.watch(...args)) yield await pause(ms, event);
    }
    const lagging = { list: kube.list.bind(kube), watch };
    return startInformer({ ...context, kube: lagging, kind, scope: {}, store: cache[kind], onError() {} } as never);
  });
  await Promise.all(informers.map((informer) => informer.synced));
  const serving = writeThrough(kube, cache, context.settings);
  const api = taskApi({
    ...context,
    cache,
    kube: serving,
    values: new ValueStore(serving),
    signals: new EventEmitter(),
  });
  await api.ready();
  return { api, informers };
}

beforeAll(async () => {
  const followers = [
    await startFollower({ Workflow: 5, Chain: 10, Task: 1, Pod: 20 }),
    await startFollower({ Workflow: 20, Chain: 1, Task: 10, Pod: 1 }),
  ];
  let requests = 0;
  const balancer = createServer((request, response) => {
    if (++requests % 3 === 0) {
      // The work is done, but the client never hears of it.
      response.end = (() => {
        answersLost++;
        return response.destroy();
      }) as never;
    }
    followers[requests % 2]?.api.routing(request, response);
  });
  await once(balancer.listen(0, "127.0.0.1"), "listening");
  target.local().context.settings.taskApiUrl = `http://127.0.0.1:${(balancer.address() as AddressInfo).port}`;
  return () => {
    balancer.close().closeAllConnections();
    for (const informer of followers.flatMap((follower) => follower.informers)) informer.stop();
  };
});

describe.each(SDKS)("%s, through lagging replicas that take turns and lose answers", (sdk) => {
  test("starts each child once", async () => {
    const [run, lostBefore] = [await submit(sdk, "once"), answersLost];
    expect(await answer(run)).toMatchObject({ shared: true, distinct: true });
    expect(await children(run)).toHaveLength(4);
    expect(answersLost).toBeGreaterThan(lostBefore);
  });

  test("never sees a failure from before its retry", async () => {
    const source = "export default (_, task) => { if (task.attempt === 1) throw new Error(); return task.attempt; };";
    const flaky = { returns: ["tries"], script: { language: "node", source } } as const;
    const chain = [{ service: "probe", retry: { limit: 1, backoff: "1ms" } }];
    const run = await submit(sdk, "retried", { services: { flaky } as never, chain });
    await decide(run, "shared");
    expect(await answer(run)).toMatchObject({ tries: 2 });
    expect(await callsOf(run, "stamp")).toHaveLength(1);
  });

  test("gets the results of every descendant", async () => {
    const services = { outer: { returns: ["own"], chain: [{ service: "echo", args: { value: 1, own: 2 } }] } };
    const cases = [{ id: "merged", chain: { service: "outer" }, options: { mergeChildren: true } }];
    const run = await submit(sdk, "extract", { services, args: { cases } });
    expect(await answer(run)).toEqual({ merged: { own: 2, value: 1, stamp: [] } });
  });

  test("hands over", async () => {
    const services = { answer: { returns: ["answer"], chain: podless({ answer: 42 }) } };
    const run = await submit(sdk, "handOver", { services });
    await decide(run, "handed");
    expect(await answer(run)).toBe(42);
  });
});
