import { type Logger, pino } from "pino";
import { startOperator } from "../../../operator/app/operator.ts";
import type { Operator } from "../../../operator/controllers/context.ts";
import type { Clock } from "../../../operator/kube/clock.ts";
import { ApiError, type Kube } from "../../../operator/kube/port.ts";
import type { Settings } from "../../../operator/settings/settings.ts";
import { type Conditions, faultyKube, NetworkFailure } from "./faulty-kube.ts";

export interface Deployment extends Omit<Conditions, "crash" | "isDead"> {
  kube: Kube;
  settings: Settings;
  /** Stands between each operator process and its API server. */
  plant?(kube: Kube): Kube;
  /** Told of each logged error that the simulation's faults do not explain. */
  onError(text: string): void;
}

function errorLog(onError: (text: string) => void): Logger {
  const logMethod = ([fields, message]: unknown[]): void => {
    const error = Object.values(Object(fields)).find((field) => field instanceof Error);
    if (error && !(error instanceof ApiError || error instanceof NetworkFailure)) onError(`${message}: ${error.stack}`);
  };
  return pino({ level: "warn", hooks: { logMethod } }, { write() {} });
}

/** Runs the real operator, and a new one with no memory after each crash. The returned function lets go of them all. */
export function keepOperatorRunning(deployment: Deployment): () => void {
  const { kube, settings, clock, chance, trace, plant = (connection) => connection } = deployment;
  const log = errorLog(deployment.onError);
  const processes: Operator[] = [];

  function start(): void {
    let dead = false;
    const crash = (): void => {
      dead = true;
      // Later than any request that it had under way.
      clock.after(chance.between(250, 4000), start);
    };
    const mortal: Clock = {
      now: () => clock.now(),
      after: (ms, callback) => clock.after(ms, () => dead || callback()),
    };
    const connection = faultyKube(kube, { ...deployment, crash, isDead: () => dead });
    trace("-- the operator starts");
    processes.push(startOperator({ kube: plant(connection), settings, log, clock: mortal }));
  }

  start();
  return () => {
    for (const operator of processes) void operator.stop();
  };
}
