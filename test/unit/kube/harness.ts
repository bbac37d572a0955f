import nock from "nock";
import { afterEach, beforeEach, onTestFinished, vi } from "vitest";
import { connect } from "../../../operator/kube/connect.ts";

export const SERVER = "https://api.test";
export const TASKS = "/apis/baton.dev/v1alpha1/namespaces/team/tasks";

/** Pauses up to `hurriedMs` pass at once and are recorded; longer timers wait for `advance`. */
export function testClock(hurriedMs = 10_000) {
  let now = 0;
  const timers = new Set<{ at: number; callback: () => void }>();
  const pauses: number[] = [];
  return {
    pauses,
    now: () => now,
    after(ms, callback) {
      const timer = { at: now + ms, callback };
      timers.add(timer);
      if (ms <= hurriedMs) {
        pauses.push(ms);
        setImmediate(() => {
          if (!timers.delete(timer)) return;
          now = Math.max(now, timer.at);
          callback();
        });
      }
      return () => timers.delete(timer);
    },
    advance(ms) {
      now += ms;
      for (const timer of [...timers]) if (timer.at <= now && timers.delete(timer)) timer.callback();
    },
  };
}

export function useNock() {
  beforeEach(() => {
    if (!nock.isActive()) nock.activate();
    nock.disableNetConnect();
  });
  afterEach(() => {
    nock.cleanAll();
    nock.restore();
  });
}

export function open({ server = SERVER, clock = testClock() } = {}) {
  const requests = [];
  const cluster = { name: "test", server };
  vi.stubEnv("NO_PROXY", "*");
  const target = { cluster, user: { name: "me", token: "secret" }, namespace: "team", inCluster: false };
  const connection = connect({ clock, onRequest: (record) => requests.push(record) }, target);
  onTestFinished(() => connection.close());
  return { ...connection, clock, requests };
}

export const task = (name, version, more = {}) => ({
  apiVersion: "baton.dev/v1alpha1",
  kind: "Task",
  metadata: { name, namespace: "team", uid: `uid-${name}`, resourceVersion: String(version) },
  spec: { service: "greet" },
  ...more,
});

export const listOf = (version, items, next?) => ({
  metadata: { resourceVersion: `${version}`, continue: next },
  items,
});
export const event = (type, object) => `${JSON.stringify({ type, object })}\n`;
export const status = (code, reason, message = reason) => ({
  kind: "Status",
  status: "Failure",
  code,
  reason,
  message,
});
export const networkError = (code) => Object.assign(new Error(code), { code });
export const eventually = (check) => vi.waitFor(check, { timeout: 30_000, interval: 5 });
