import nock from "nock";
import { expect, it } from "vitest";
import { networkError, open, SERVER, status, TASKS, task, useNock } from "./harness.ts";

useNock();

it("waits as long as a 429 asks, for a write too", async () => {
  const server = nock(SERVER);
  server.post(TASKS).query(true).twice().reply(429, "Too many requests", { "Retry-After": "3" });
  server.post(TASKS).query(true).reply(201, task("a", 1));
  const { kube, clock, requests } = open();
  await kube.create("Task", task("a", 1));
  expect(clock.pauses).toEqual([3000, 3000]);
  expect(requests.map(({ code }) => code)).toEqual([429, 429, 201]);
});

it("gives up on a 429 that would keep it over 30 seconds", async () => {
  nock(SERVER).get(`${TASKS}/a`).times(20).reply(429, status(429, "TooManyRequests"), { "Retry-After": "8" });
  const { kube, clock } = open();
  await expect(kube.get("Task", "team", "a")).rejects.toMatchObject({ code: 429 });
  expect(clock.pauses).toEqual([8000, 8000, 8000]);
});

it("reads again after a reset and a 5xx, with back-off", async () => {
  const server = nock(SERVER);
  server.get(`${TASKS}/a`).replyWithError(networkError("ECONNRESET"));
  server.get(`${TASKS}/a`).reply(503, "");
  server.get(`${TASKS}/a`).reply(200, task("a", 1));
  const { kube, clock } = open();
  expect(await kube.get("Task", "team", "a")).toEqual(task("a", 1));
  expect(clock.pauses).toEqual([100, 200]);
});

const writes = {
  POST: (kube) => kube.create("Task", task("a", 1)),
  PUT: (kube) => kube.updateStatus("Task", task("a", 1)),
  PATCH: (kube) => kube.patch("Task", "team", "a", {}),
  DELETE: (kube) => kube.delete("Task", "team", "a"),
};

it.each(Object.entries(writes))("never repeats a %s that may have taken effect", async (method, write) => {
  const server = nock(SERVER);
  server.intercept(/tasks/, method).replyWithError(networkError("ECONNRESET"));
  server.intercept(/tasks/, method).reply(504, status(504, "Timeout"), { "Retry-After": "1" });
  const { kube, requests } = open();
  await expect(write(kube)).rejects.toThrow("Cannot reach the API server at https://api.test: ECONNRESET");
  await expect(write(kube)).rejects.toMatchObject({ code: 504 });
  expect(requests.map(({ code }) => code)).toEqual([0, 504]);
});

it.each(Object.entries(writes))("repeats a %s that was never sent", async (method, write) => {
  const server = nock(SERVER);
  server.intercept(/tasks/, method).replyWithError(networkError("ECONNREFUSED"));
  server.intercept(/tasks/, method).reply(200, task("a", 1));
  await write(open().kube);
  server.done();
});

it("repeats a delete that names its object's UID", async () => {
  const server = nock(SERVER).delete(`${TASKS}/a`).reply(500, "").delete(`${TASKS}/a`).reply(200, {});
  await open().kube.delete("Task", "team", "a", { uid: "u" });
  server.done();
});

it("names the server that stays unreachable, within a second", async () => {
  nock(SERVER).get(`${TASKS}/a`).times(20).replyWithError(networkError("ECONNREFUSED"));
  const { kube, clock } = open();
  await expect(kube.get("Task", "team", "a")).rejects.toThrow("Cannot reach the API server at https://api.test");
  expect(clock.pauses).toEqual([100, 200, 400]);
});

it("does not repeat what was refused for good", async () => {
  nock(SERVER).get(`${TASKS}/a`).times(5).reply(403, status(403, "Forbidden"));
  const { kube, requests } = open();
  await expect(kube.get("Task", "team", "a")).rejects.toMatchObject({ code: 403, reason: "Forbidden" });
  expect(requests).toHaveLength(1);
});
