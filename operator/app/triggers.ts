import type { FastifyInstance } from "fastify";
import { startTriggerStatus } from "../controllers/trigger.ts";
import { sleep } from "../kube/clock.ts";
import { triggerServer } from "../server/triggers/server.ts";
import type { Operator } from "../state/context.ts";
import { Triggers } from "../state/triggers.ts";
import type { OnDelivery } from "../telemetry/trigger-metrics.ts";

/** A Service goes on sending requests to a pod that was told to stop for a moment, and GitHub never tries again. */
const LINGER_MS = 2000;

export interface ServedTriggers {
  /** The caller makes it listen. */
  server: FastifyInstance;
  stop(): Promise<void>;
}

/** Every replica takes deliveries. The leader also keeps the Triggers' status. */
export function serveTriggers(operator: Operator, onDelivery?: OnDelivery, lingerMs = LINGER_MS): ServedTriggers {
  const { context } = operator;
  const triggers = new Triggers(context);
  const stopStatus = startTriggerStatus(operator, triggers);
  const server = triggerServer(context, triggers, onDelivery);
  return {
    server,
    async stop() {
      await Promise.all([stopStatus(), sleep(context.clock, triggers.store.size > 0 ? lingerMs : 0)]);
      await server.close();
      triggers.stop();
    },
  };
}
