import { pino } from "pino";
import { onTestFinished } from "vitest";
import { API_VERSION } from "../../../operator/api/names.ts";
import { startOperator } from "../../../operator/app/operator.ts";
import { MemoryKube } from "../../../operator/local/memory-kube.ts";
import { settingsSchema } from "../../../operator/settings/settings.ts";
import { VirtualClock } from "../simulation/virtual-clock.ts";

export const namespace = "test";
export const MINUTE = 60_000;

/** Real operators on virtual time, over an API server in memory that has no node: pods are made but never start. */
export function rig(overrides = {}) {
  const clock = new VirtualClock();
  const kube = new MemoryKube({ clock });
  const settings = settingsSchema.parse({ operator: { namespace: "system" }, ...overrides });
  return {
    clock,
    kube,
    start(identity = "only", connection = kube) {
      const operator = startOperator({ kube: connection, settings, clock, identity, log: pino({ level: "silent" }) });
      onTestFinished(() => void operator.stop());
      return operator;
    },
    async pass(ms) {
      let over = false;
      clock.after(ms, () => {
        over = true;
      });
      await clock.runUntil(() => over, ms);
    },
    create: (kind, name, spec) =>
      kube.create(kind, { apiVersion: API_VERSION, kind, metadata: { namespace, name }, spec }),
    get: (kind, name) => kube.get(kind, namespace, name),
    list: async (kind) => (await kube.list(kind, { namespace })).items,
  };
}

/** The same API server, but for the calls that `replace` answers itself. */
export const intercepted = (kube, replace) =>
  new Proxy(kube, {
    get:
      (_, method) =>
      (...args) =>
        replace(method, ...args) ?? kube[method](...args),
  });
