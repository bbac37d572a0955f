import { EventEmitter, once } from "node:events";
import { createServer } from "node:http";
import type { AddressInfo } from "node:net";
import { text } from "node:stream/consumers";
import { pino } from "pino";
import { onTestFinished } from "vitest";
import { timestamp } from "../../../operator/api/duration.ts";
import { parseJson } from "../../../operator/api/json.ts";
import { systemClock } from "../../../operator/kube/clock.ts";
import { MemoryKube } from "../../../operator/local/memory-kube.ts";
import { createMonitoring } from "../../../operator/server/monitoring.ts";
import { settingsSchema } from "../../../operator/settings/settings.ts";
import { Cache } from "../../../operator/state/cache.ts";
import { ValueStore } from "../../../operator/state/values.ts";

/** What replicas share. Its time moves only when the test says, and its timers run a hundred times too fast. */
export function world() {
  const clock = {
    time: Date.parse("2030-01-01T00:00:00Z"),
    now: () => clock.time,
    after: (ms, callback) => systemClock.after(ms / 100, callback),
  };
  return { clock, kube: new MemoryKube({ clock }), objects: new Map(), version: 0 };
}

export function samples(exposition: string): Record<string, number> {
  const lines = exposition.split("\n").filter((line) => line.startsWith("baton_"));
  return Object.fromEntries(
    lines.map((line) => [line.slice(6, line.lastIndexOf(" ")), Number(line.split(" ").at(-1))]),
  );
}

/** The real monitoring over an operator whose statuses the test writes. */
export function replica({ shared = world(), telemetry = {}, leader = true, env = {} } = {}) {
  const { clock, kube } = shared;
  const [cache, signals] = [new Cache(), new EventEmitter()];
  const settings = settingsSchema.parse({ operator: { namespace: "system" }, telemetry });
  const context = {
    kube,
    cache,
    values: new ValueStore(kube),
    settings,
    clock,
    log: pino({ level: "silent" }),
    signals,
  };
  const state = { leader, ready: true };
  const monitoring = createMonitoring(env);
  const server = monitoring.start({
    context,
    isReady: () => state.ready,
    isLeader: () => state.leader,
    queueDepths: () => ({ Task: 3 }),
    ready: Promise.resolve(),
  });
  onTestFinished(() => monitoring.stop());
  for (const object of shared.objects.values()) cache[object.kind].observe(undefined, "ADDED", object);

  function write(before, status) {
    const metadata = { ...before.metadata, resourceVersion: String(++shared.version) };
    const after = { ...before, metadata, status: { ...before.status, ...status } };
    shared.objects.set(metadata.uid, after);
    cache[after.kind].observe(undefined, "MODIFIED", after);
    signals.emit("status", before, after);
    return after;
  }
  const now = () => timestamp(clock.now());
  const begin = (kind, name, spec = {}) =>
    write(
      { apiVersion: "baton.dev/v1alpha1", kind, metadata: { name, namespace: "team", uid: `uid-${name}` }, spec },
      { phase: "Running", startedAt: now() },
    );
  const exposition = async () => (await server.inject("/metrics")).body;
  return {
    ...{ shared, context, state, monitoring, server, write, now, exposition },
    startRun: (name, spec?) => begin("Workflow", name, spec),
    startTask: ({ kind, metadata }, name, spec?) =>
      begin("Task", name, {
        service: name,
        lineage: { root: { kind, name: metadata.name, uid: metadata.uid } },
        ...spec,
      }),
    end: (object, phase, status?) => write(object, { phase, reason: phase, finishedAt: now(), ...status }),
    scrape: async () => samples(await exposition()),
  };
}

/** A CloudEvents receiver on loopback. It keeps the events that it answers with 202. */
export async function receiver() {
  const state = {
    url: "",
    events: [],
    bodies: [],
    headers: [],
    answerHeaders: {},
    answer: (_event): number | undefined => 202,
  };
  const server = createServer(async (request, response) => {
    const body = await text(request).catch(() => "null");
    const event = parseJson(body);
    const code = event ? state.answer(event) : 400;
    if (code === 202) {
      state.events.push(event);
      state.bodies.push(body);
      state.headers.push(request.headers);
    }
    if (code) response.writeHead(code, state.answerHeaders).end();
  }).listen(0, "127.0.0.1");
  await once(server, "listening");
  onTestFinished(() => server.close().closeAllConnections());
  state.url = `http://127.0.0.1:${(server.address() as AddressInfo).port}/events`;
  return state;
}
