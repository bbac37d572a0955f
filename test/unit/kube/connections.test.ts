import { once } from "node:events";
import { createServer } from "node:http";
import { describe, expect, it, onTestFinished } from "vitest";
import { WebSocketServer } from "ws";
import { event, eventually, open, status, task, testClock } from "./harness.ts";

/** Sockets and WebSockets are out of nock's sight, so these tests have a server on loopback. */
async function serve(handler?) {
  const server = createServer(handler).listen(0, "127.0.0.1");
  const sockets = [];
  server.on("connection", (socket) => sockets.push(socket));
  await once(server, "listening");
  onTestFinished(() => {
    for (const socket of sockets) socket.destroy();
    server.close();
  });
  return {
    ...open({ server: `http://127.0.0.1:${server.address().port}`, clock: testClock(0) }),
    http: server,
    sockets,
  };
}

const watch = (kube, signal = new AbortController().signal) =>
  kube.watch("Task", { resourceVersion: "1", signal })[Symbol.asyncIterator]();
const oneEvent = (_request, response) => response.write(event("ADDED", task("a", 2)));

describe("connections", () => {
  it("are reused", async () => {
    const { kube, sockets } = await serve((_request, response) => response.end(JSON.stringify(task("a", 1))));
    for (let count = 0; count < 20; count++) await kube.get("Task", "team", "a");
    expect(sockets).toHaveLength(1);
  });

  it("are not used up by streams", async () => {
    const { kube } = await serve((request, response) =>
      request.url.includes("watch") ? oneEvent(request, response) : response.end(JSON.stringify(task("a", 1))),
    );
    await Promise.all(Array.from({ length: 100 }, () => watch(kube).next()));
    expect(await kube.get("Task", "team", "a")).toEqual(task("a", 1));
  });

  it("are bounded, yet a Lease never waits for one; and a request that hangs times out", async () => {
    let hanging = 0;
    const { kube, clock } = await serve((request, response) =>
      request.url.includes("leases") ? response.end("{}") : hanging++,
    );
    const writes = Promise.allSettled(Array.from({ length: 80 }, () => kube.update("Task", task("a", 1))));
    await eventually(() => expect(hanging).toBe(64));
    expect(await kube.get("Lease", "team", "baton")).toBeDefined();
    expect(hanging).toBe(64);
    clock.advance(30_000);
    for (const { reason } of await writes) expect(reason.message).toContain("it said nothing for 30 s");
  });

  it("close when a stream is aborted or its reader leaves", async () => {
    const { kube, sockets } = await serve(oneEvent);
    const stop = new AbortController();
    const [aborted, left] = [watch(kube, stop.signal), watch(kube)];
    await Promise.all([aborted.next(), left.next()]);
    const pending = aborted.next();
    stop.abort();
    await left.return();
    expect((await pending).done).toBe(true);
    await eventually(() => expect(sockets.map(({ destroyed }) => destroyed)).toEqual([true, true]));
  });

  it("that break in a log are an error, not its end", async () => {
    const { kube, sockets } = await serve((_request, response) => response.write("half"));
    const log = kube.logs("team", "pod", { follow: true })[Symbol.asyncIterator]();
    expect(`${(await log.next()).value}`).toBe("half");
    sockets[0].destroy();
    await expect(log.next()).rejects.toThrow("Cannot reach the API server");
  });

  it("stay open for a followed log that is quiet", async () => {
    const { kube, http, clock } = await serve((_request, response) => response.write("first"));
    const requested = once(http, "request");
    const log = kube.logs("team", "pod", { follow: true })[Symbol.asyncIterator]();
    await log.next();
    const next = log.next();
    await new Promise(setImmediate);
    clock.advance(3_600_000);
    (await requested)[1].write("second");
    expect(`${(await next).value}`).toBe("second");
  });

  it("all end on close", async () => {
    const { kube, close } = await serve(oneEvent);
    const events = watch(kube);
    await events.next();
    close();
    await expect(events.next()).rejects.toThrow("called off");
    await expect(kube.get("Task", "team", "a")).rejects.toThrow("is closed");
  });
});

describe("attach", () => {
  const on = (channel, text = "") => Buffer.concat([Buffer.of(channel), Buffer.from(text)]);

  async function runtime(onConnection) {
    const served = await serve();
    new WebSocketServer({ server: served.http }).on("connection", onConnection);
    return served;
  }

  it("carries input in and both outputs back, with what came right after the greeting", async () => {
    const input = `${"é".repeat(400_000)}\n`;
    const { kube, requests } = await runtime((socket, request) => {
      const received = [];
      socket.send(on(1));
      socket.send(on(2, `${socket.protocol} ${request.headers.authorization} ${request.url}`));
      socket.on("message", (message) => {
        if (message[0] === 0) received.push(message.subarray(1));
        if (message.at(-1) !== 10) return;
        socket.send(on(1, Buffer.concat(received)));
        socket.send(on(3, '{"status":"Success"}'));
        socket.close();
      });
    });
    const attachment = await kube.attach("team", "pod");
    await attachment.write(input);
    const path = "/api/v1/namespaces/team/pods/pod/attach?container=main&stdin=true&stdout=true&stderr=true";
    expect(await Array.fromAsync(attachment.output, ({ stream, data }) => [stream, `${data}`])).toEqual([
      ["stderr", `v4.channel.k8s.io Bearer secret ${path}`],
      ["stdout", input],
    ]);
    expect(requests).toMatchObject([{ verb: "attach", code: 101 }]);
    await expect(attachment.write("more")).rejects.toThrow();
  });

  it.each([
    [403, JSON.stringify(status(403, "Forbidden", "denied by policy")), "denied by policy"],
    [500, "container main not found\n", "container main not found"],
  ])("rejects with the %i that refused the upgrade", async (code, body, message) => {
    const { kube } = await serve((_request, response) => response.writeHead(code).end(body));
    await expect(kube.attach("team", "pod")).rejects.toMatchObject({ name: "ApiError", code, message });
  });

  it("rejects with a 403 whatever code a policy denies it with", async () => {
    const denial = JSON.stringify(status(422, "Invalid", "ValidatingAdmissionPolicy 'p' denied request: no"));
    const { kube } = await serve((_request, response) => response.writeHead(422).end(denial));
    await expect(kube.attach("team", "pod")).rejects.toMatchObject({ code: 403 });
  });

  it("rejects when the failure comes right after the upgrade", async () => {
    const { kube } = await runtime((socket) => socket.send(on(3, JSON.stringify(status(500, "", "not running")))));
    await expect(kube.attach("team", "pod")).rejects.toMatchObject({ name: "ApiError", message: "not running" });
  });

  it("throws from the output when the runtime fails after its greeting", async () => {
    const failure = { status: "Failure", code: 500, message: "error attaching to container: not supported" };
    const { kube } = await runtime((socket) => {
      socket.send(on(1));
      socket.send(on(3, JSON.stringify(failure)));
    });
    const { output } = await kube.attach("team", "pod");
    await expect(Array.fromAsync(output)).rejects.toMatchObject({ name: "ApiError", message: failure.message });
  });

  it("rejects when the connection closes right after the upgrade", async () => {
    const { kube } = await runtime((socket) => socket.close());
    await expect(kube.attach("team", "pod")).rejects.toMatchObject({ name: "ApiError", code: 500 });
  });

  it("ends the output when it is closed", async () => {
    const { kube } = await runtime((socket) => socket.send(on(1)));
    const attachment = await kube.attach("team", "pod");
    const output = Array.fromAsync(attachment.output);
    attachment.close();
    expect(await output).toEqual([]);
  });
});
