import { request } from "node:http";
import { afterEach, describe, expect, test } from "vitest";
import { systemClock } from "../../operator/kube/clock.ts";
import { ApiError } from "../../operator/kube/port.ts";
import { MemoryKube } from "../../operator/local/memory-kube.ts";
import { serveUi } from "../../operator/server/runs/loopback.ts";
import { runApi } from "../../operator/server/runs/server.ts";
import { runApiClient } from "../support/run-api.ts";
import { until } from "../support/until.ts";

const waiting = { spec: { chain: [{ approval: {} }] } };
const closing = [];
afterEach(() => Promise.all(closing.splice(0).map((server) => server.close())));

/** An API server with no operator, which counts its open watches. */
class CountingKube extends MemoryKube {
  watches = 0;
  async *watch(kind, options) {
    this.watches++;
    try {
      yield* super.watch(kind, options);
    } finally {
      this.watches--;
    }
  }
}

async function serve(options = {}) {
  const kube = new CountingKube({ clock: systemClock });
  const server = runApi({ kubeFor: () => kube, ...options });
  closing.push(server);
  const origin = await server.listen({ host: "127.0.0.1", port: 0 });
  return { kube, server, origin, as: (token) => runApiClient(origin, "demo", token) };
}

describe("the run API", () => {
  test("every documented operation refuses a caller without a token, before it touches the cluster", async () => {
    const { origin } = await serve({ kubeFor: () => expect.unreachable() });
    const { paths } = await (await fetch(`${origin}/api/openapi.json`)).json();
    const operations = Object.entries(paths).flatMap(([path, item]) => Object.keys(item).map((verb) => [verb, path]));
    expect(operations).toHaveLength(26);
    for (const [method, path] of operations) {
      for (const headers of [{}, { authorization: "Bearer " }, { authorization: "Basic YTpi" }]) {
        const { status } = await fetch(origin + path.replace(/{\w+}/g, "x"), { method, headers });
        expect([path, status]).toEqual([path, 401]);
      }
    }
  });

  test.each([
    ["runs?limit=0", 400, "query.limit: must be at least 1"],
    ["runs?phase=Faild", 400, 'did you mean "Failed"'],
    ["runs?token=abc", 400, 'unknown field "token"'],
    ["runs/a%2Fb", 400, "params.name: must be a Kubernetes name"],
    ["runs/absent/events", 404, 'there is no run "absent" in namespace demo'],
    ["tasks/absent/logs", 404, 'there is no Task "absent"'],
  ])("GET %s is refused with %i", async (path, status, message) => {
    const answer = await (await serve()).as("t").get(path);
    expect([answer.status, answer.body.message]).toEqual([status, expect.stringContaining(message)]);
  });

  test.each([
    ["broken JSON", '{"spec":', 400, "the body is not JSON"],
    ["endless nesting", "[".repeat(100_000), 400, "nests deeper than 200"],
    ["a huge body", JSON.stringify({ name: "x".repeat(1_500_000) }), 413, "too large"],
    [
      "a misspelt field",
      { spec: { chain: [{ servise: "a" }] } },
      422,
      'spec.chain[0].servise: unknown field "servise"',
    ],
    ["an unknown service", { spec: { chain: [{ service: "a" }] } }, 422, 'there is no service "a"'],
    ["a bad name", { ...waiting, name: "A b" }, 422, "metadata.name"],
    [
      "a number past int64",
      '{"spec":{"chain":[{"approval":{}}],"args":{"n":99999999999999999999}}}',
      422,
      "spec.args.n",
    ],
  ])("a submission with %s starts nothing", async (_what, body, status, message) => {
    const { as, kube } = await serve();
    const answer = await as("t").post("runs", body);
    expect([answer.status, answer.body.message]).toEqual([status, expect.stringContaining(message)]);
    expect((await kube.list("Workflow")).items).toEqual([]);
  });

  test("a submitted run belongs to the install that took it", async () => {
    const { as, kube } = await serve({ instance: "blue" });
    const { body } = await as("t").post("runs", waiting);
    expect((await kube.get("Workflow", "demo", body.id)).metadata.labels).toEqual({ "baton.dev/instance": "blue" });
  });

  test("pages of runs neither skip nor repeat, even when all began in one second", async () => {
    const api = (await serve()).as("t");
    for (let at = 0; at < 7; at++) await api.post("runs", { ...waiting, name: `${at % 2 ? "odd" : "even"}-${at}` });
    const pages = [];
    for (let after = ""; after !== undefined; ) {
      const { body } = await api.get(`runs?search=EVEN+approval&limit=3${after && `&after=${after}`}`);
      pages.push(body.runs.map((run) => run.id));
      after = body.next;
    }
    expect(pages.map((page) => page.length)).toEqual([3, 1]);
    expect(pages.flat().sort()).toEqual(["even-0", "even-2", "even-4", "even-6"]);
    expect((await api.get("runs?phase=Failed")).body).toMatchObject({ runs: [], phases: { Pending: 7 } });
  });

  test("a control meant for one run never hits its namesake", async () => {
    const { as, kube } = await serve();
    const { body: first } = await as("t").post("runs", { ...waiting, name: "same" });
    await kube.delete("Workflow", "demo", "same");
    await as("t").post("runs", { ...waiting, name: "same" });
    expect((await as("t").post(`runs/same/cancel?uid=${first.uid}`)).status).toBe(409);
    expect((await kube.get("Workflow", "demo", "same")).spec.cancel).toBeUndefined();
  });
});

describe("streams", () => {
  test("the list sends only the runs that changed", async () => {
    const api = (await serve()).as("t");
    await api.post("runs", { ...waiting, name: "first" });
    const events = api.events("run-events");
    expect((await events.next()).value.data.runs).toMatchObject([{ id: "first" }]);
    await api.post("runs", { ...waiting, name: "second" });
    const { data } = (await events.next()).value;
    expect([data.runs.map((run) => run.id), data.order.length]).toEqual([["second"], 2]);
    await events.return();
  });

  test("are bounded, and their watches stop when the clients leave", async () => {
    const { as, kube } = await serve({ streams: { inAll: 3, perToken: 2 } });
    await as("a").post("runs", { ...waiting, name: "run" });
    const open = [as("a").events("run-events"), as("a").events("runs/run/events")];
    for (const stream of open) await stream.next();
    await expect(as("a").events("run-events").next()).rejects.toThrow(/^429 .*token is at its limit of 2/);
    open.push(as("b").events("runs/run/logs?follow=true"));
    await open[2].next();
    await expect(as("c").events("run-events").next()).rejects.toThrow(/^429 .*server is at its limit of 3/);
    await until(() => kube.watches === 12);
    for (const stream of open) await stream.return();
    await until(() => kube.watches === 0);
    expect((await as("a").events("run-events").next()).value.name).toBe("page");
  });

  test("of large runs share a budget of Tasks, which small runs do not need", async () => {
    const { as, kube } = await serve({ streams: { tasksInAll: 8000 } });
    for (const [name, total] of Object.entries({ large: 9000, small: 10 })) {
      await as("t").post("runs", { ...waiting, name });
      const counts = { total, pending: total, running: 0, succeeded: 0, failed: 0, cancelled: 0 };
      await kube.updateStatus("Workflow", { ...(await kube.get("Workflow", "demo", name)), status: { counts } });
    }
    const open = [as("a").events("runs/large/events"), as("b").events("runs/small/events")];
    for (const stream of open) expect((await stream.next()).value.name).toBe("tree");
    await expect(as("b").events("runs/large/events").next()).rejects.toThrow(/^429 .*8,000 Tasks/);
    for (const stream of open) await stream.return();
  });

  test("tell of an outage, so that nothing stale looks live", async () => {
    const { as, kube } = await serve();
    await as("t").post("runs", { ...waiting, name: "run" });
    const outage = Promise.withResolvers();
    kube.watch = async function* () {
      yield await outage.promise;
    };
    const open = [as("t").events("runs/run/events"), as("t").events("run-events")];
    for (const stream of open) await stream.next();
    outage.reject(new ApiError(503, "ServiceUnavailable", "etcd is away"));
    for (const stream of open)
      expect((await stream.next()).value).toMatchObject({
        name: "error",
        data: { status: 502, message: "etcd is away" },
      });
  });

  test("close without `end` when their time is up", async () => {
    const { as, kube } = await serve({ streams: { lifetimeMs: 300 } });
    expect((await Array.fromAsync(as("t").events("run-events"))).map(({ name }) => name)).toEqual(["page"]);
    await until(() => kube.watches === 0);
  });

  test("say so when the run is deleted, and do not hold up the server's stop", async () => {
    const { as, kube, server } = await serve();
    await as("t").post("runs", { ...waiting, name: "run" });
    const [tree, list] = [as("t").events("runs/run/events"), as("t").events("run-events")];
    await Promise.all([tree.next(), list.next()]);
    await kube.delete("Workflow", "demo", "run");
    expect((await tree.next()).value).toMatchObject({ name: "error", data: { status: 404 } });
    await server.close();
    await until(() => kube.watches === 0);
  });
});

describe("on loopback", () => {
  async function launch(kube = new MemoryKube({ clock: systemClock })) {
    const ui = await serveUi({ kube, namespace: "demo" });
    closing.push(ui);
    const { origin, port } = new URL(ui.url);
    const own = { authorization: `Bearer ${ui.url.split("key=")[1]}` };
    const ask = (path, headers) =>
      new Promise((resolve) => request(origin + path, { headers }, (answer) => resolve(answer.resume())).end());
    return { ask, own, origin, port };
  }

  test("only this launch's secret, from its own page, under a loopback name, gets in", async () => {
    const [{ ask, own, origin, port }, other] = [await launch(), await launch()];
    const status = async (headers, path = "/api/v1/session") => (await ask(path, headers)).statusCode;
    expect(await status({ ...own, origin })).toBe(200);
    expect(await status({ ...own, host: `localhost:${port}` })).toBe(200);
    expect(await status({})).toBe(401);
    expect(await status(other.own)).toBe(401);
    for (const foreign of ["http://site.example", "null", other.origin])
      expect(await status({ ...own, origin: foreign })).toBe(403);
    for (const host of [`site.example:${port}`, `localhost.site.example:${port}`]) {
      expect(await status({ ...own, host })).toBe(403);
      expect(await status({ host }, "/")).toBe(403);
    }
  });

  test("the page may load nothing from elsewhere and may not be framed", async () => {
    const { headers } = await (await launch()).ask("/", {});
    expect(headers["content-security-policy"]).toMatch(/^default-src 'none'.*frame-ancestors 'none'/);
    expect(headers["content-security-policy"]).not.toMatch(/unsafe|http|\*/);
  });

  test("an expired kubeconfig is not mistaken for a wrong secret", async () => {
    const { ask, own } = await launch({ list: () => Promise.reject(new ApiError(401, "Unauthorized", "expired")) });
    expect((await ask("/api/v1/session", own)).statusCode).toBe(502);
  });
});
