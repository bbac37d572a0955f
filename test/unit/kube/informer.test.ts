import { PassThrough } from "node:stream";
import nock from "nock";
import { expect, it, onTestFinished } from "vitest";
import { SILENT_WATCH_MS, startInformer } from "../../../operator/kube/informer.ts";
import { Store } from "../../../operator/kube/store.ts";
import {
  event,
  eventually,
  listOf,
  networkError,
  open,
  SERVER,
  status,
  TASKS,
  task,
  testClock,
  useNock,
} from "./harness.ts";

useNock();

const list = (next?) =>
  nock(SERVER)
    .get(TASKS)
    .query({ limit: 500, labelSelector: "ours", ...(next && { continue: next }) });
const watch = (from) =>
  nock(SERVER)
    .get(TASKS)
    .query((query) => query.watch && query.labelSelector === "ours" && query.resourceVersion === `${from}`);

function openWatch(from, first = "\n") {
  const body = new PassThrough();
  body.write(first);
  watch(from).reply(200, () => body);
  return body;
}

function start({ kube, clock, requests } = open(), options = {}) {
  const [store, errors] = [new Store(), []];
  const scope = { namespace: "team", labelSelector: "ours" };
  const onError = (error) => errors.push(error);
  const informer = startInformer({ kube, kind: "Task", scope, store, clock, onError, ...options });
  onTestFinished(informer.stop);
  const held = () => [...store.values()].map(({ metadata }) => `${metadata.name}@${metadata.resourceVersion}`);
  const holds = (...expected) => eventually(() => expect(held()).toEqual(expected));
  return { ...informer, store, errors, clock, requests, held, holds };
}

it("lists page by page, then follows the watch from its last bookmark", async () => {
  list().reply(200, listOf(5, [task("a", 1)], "page-2"));
  list("page-2").reply(200, listOf(5, [task("b", 2)]));
  watch(5).reply(200, event("DELETED", task("a", 6)) + event("BOOKMARK", { metadata: { resourceVersion: "9" } }));
  openWatch(9, event("MODIFIED", task("b", 10)));
  const informer = start();
  await informer.synced;
  expect(informer.held()).toEqual(["a@1", "b@2"]);
  await informer.holds("b@10");
  expect(informer.errors).toEqual([]);
});

it.each([
  ["an answer", 410, status(410, "Expired")],
  ["an event", 200, event("ERROR", status(410, "Expired"))],
])("lists again after a 410 in %s, and finds what it missed", async (_, code, body) => {
  list().reply(200, listOf(5, [task("a", 1)]));
  watch(5).reply(code, body);
  list().reply(200, listOf(20, [task("b", 15)]));
  openWatch(20);
  const informer = start();
  await informer.holds("b@15");
  expect(informer.errors).toEqual([]);
});

it("takes a list with lower versions for the truth, as after etcd has been restored", async () => {
  list().reply(200, listOf(90, [task("changed", 80), task("later", 85)]));
  watch(90).reply(410, status(410, "Expired"));
  list().reply(200, listOf(20, [task("changed", 15)]));
  const events = openWatch(20);
  const informer = start();
  await informer.holds("changed@15");
  informer.store.remember(task("answer", 21));
  events.write(event("MODIFIED", task("changed", 22)));
  await informer.holds("changed@22", "answer@21");
});

it("keeps the answers that overtake a list", async () => {
  const [asked, answer] = [Promise.withResolvers(), Promise.withResolvers()];
  list().reply(200, () => {
    asked.resolve();
    return answer.promise;
  });
  openWatch(5);
  const informer = start();
  await asked.promise;
  for (const object of [task("a", 6), task("new", 7), task("deleted", 4)]) informer.store.remember(object);
  answer.resolve(listOf(5, [task("a", 1)]));
  await informer.holds("a@6", "new@7");
});

it("may take its first list from the watch cache, in pages, but never a relist", async () => {
  nock(SERVER)
    .get(TASKS)
    .query({ limit: 500, labelSelector: "ours", resourceVersion: 1, resourceVersionMatch: "NotOlderThan" })
    .reply(200, listOf(5, [task("a", 1)], "page-2"));
  list("page-2").reply(200, listOf(5, [task("b", 2)]));
  openWatch(5);
  list().reply(200, listOf(9, [task("b", 8)]));
  openWatch(9);
  const informer = start(open(), { firstListMayBeStale: true });
  await informer.holds("a@1", "b@2");
  await eventually(() => expect(informer.requests).toHaveLength(3));
  await informer.relist();
  expect(informer.held()).toEqual(["b@8"]);
});

it("starts a list over when its next page has expired", async () => {
  list().reply(200, listOf(5, [task("gone", 1)], "page-2"));
  list("page-2").reply(410, status(410, "Expired"));
  list().reply(200, listOf(9, [task("b", 2)]));
  openWatch(9);
  const informer = start();
  await informer.synced;
  expect(informer.held()).toEqual(["b@2"]);
});

it("outlasts 429s, 5xx, resets and garbage, and reports them", async () => {
  list().times(4).reply(500, status(500, "InternalError"));
  list().reply(200, listOf(5, []));
  watch(5).times(10).reply(429, "", { "Retry-After": "1" });
  watch(5).times(4).replyWithError(networkError("ECONNRESET"));
  watch(5).reply(200, `${event("ADDED", task("a", 6))}<html>\n`);
  openWatch(6, event("ADDED", task("b", 7)));
  const informer = start();
  await informer.holds("a@6", "b@7");
  expect(informer.errors.map(({ code }) => code)).toEqual([500, 429, "ECONNRESET", undefined]);
});

it("backs off from watches that close at once", async () => {
  list().reply(200, listOf(5, []));
  watch(5).times(9).reply(200, "");
  openWatch(5, event("ADDED", task("a", 6)));
  const informer = start();
  await informer.holds("a@6");
  expect(informer.clock.pauses).toEqual([100, 200, 400, 800, 1600, 3200, 6400, 10_000, 10_000]);
});

it("replaces a watch that goes silent, and sees what it missed", async () => {
  list().reply(200, listOf(5, []));
  openWatch(5, event("ADDED", task("a", 6)));
  openWatch(6, event("MODIFIED", task("a", 7)));
  const informer = start();
  await informer.holds("a@6");
  informer.clock.advance(39_000);
  expect(informer.requests).toHaveLength(2);
  informer.clock.advance(SILENT_WATCH_MS - 39_000);
  await informer.holds("a@7");
});

it("replaces a silent watch over any port, and applies nothing more from the old one", async () => {
  const signals = [];
  const kube = {
    list: async () => ({ items: [], resourceVersion: "5" }),
    async *watch(_kind, { signal }) {
      signals.push(signal);
      await new Promise((resolve) => signal.addEventListener("abort", resolve));
      yield { type: "ADDED", object: task("late", 6) };
    },
  };
  const informer = start({ kube, clock: testClock(0) });
  await eventually(() => expect(signals).toHaveLength(1));
  informer.clock.advance(SILENT_WATCH_MS - 1);
  expect(signals[0].aborted).toBe(false);
  informer.clock.advance(1);
  await eventually(() => expect(signals).toHaveLength(2));
  expect(informer.held()).toEqual([]);
});

it("answers relist with a list that began after the call", async () => {
  const [asked, answer] = [Promise.withResolvers(), Promise.withResolvers()];
  list().reply(200, () => {
    asked.resolve();
    return answer.promise;
  });
  list().reply(200, listOf(8, [task("new", 7)]));
  openWatch(8, event("MODIFIED", task("new", 9)));
  list().reply(200, listOf(12, []));
  openWatch(12);
  const informer = start();
  await asked.promise;
  const relisted = informer.relist();
  answer.resolve(listOf(5, [task("old", 1)]));
  await relisted;
  expect(informer.held()).toEqual(["new@7"]);
  await informer.holds("new@9");
  await informer.relist();
  expect(informer.held()).toEqual([]);
});

it("opens no watch and fills no store when stopped during a list", async () => {
  const answer = Promise.withResolvers();
  const watched = [];
  const informer = start({ kube: { list: () => answer.promise, watch: () => watched.push(1) }, clock: testClock() });
  const relisted = informer.relist();
  informer.stop();
  answer.resolve({ items: [task("a", 1)], resourceVersion: "5" });
  await expect(relisted).rejects.toThrow("The Task informer has stopped");
  await new Promise(setImmediate);
  expect([informer.held(), watched]).toEqual([[], []]);
});

it("goes past an object that a listener throws on", async () => {
  list().reply(200, listOf(5, []));
  watch(5).reply(200, event("ADDED", task("broken", 6)));
  openWatch(6, event("ADDED", task("fine", 7)));
  const informer = start();
  informer.store.onChange((_, after) => {
    if (after.metadata.name === "broken") throw new Error("broken");
  });
  await informer.holds("broken@6", "fine@7");
  expect(informer.errors).toEqual([new Error("broken")]);
});
