import { type Logger, pino } from "pino";
import { startOperator } from "../../../operator/app/operator.ts";
import { type Clock, sleep } from "../../../operator/kube/clock.ts";
import { ApiError, hasCode, type Kube } from "../../../operator/kube/port.ts";
import { CallingTasks } from "../../../operator/server/tasks/caller.ts";
import { Changes } from "../../../operator/server/tasks/changes.ts";
import { operationsOf } from "../../../operator/server/tasks/operations.ts";
import type { Settings } from "../../../operator/settings/settings.ts";
import type { Operator } from "../../../operator/state/context.ts";
import { type Conditions, faultyKube, NetworkFailure } from "./faulty-kube.ts";
import type { Ask } from "./parent.ts";

export interface Deployment extends Omit<Conditions, "crash" | "isDead"> {
  kube: Kube;
  settings: Settings;
  /** Stands between each operator process and its API server. */
  plant?(kube: Kube, clock: Clock): Kube;
  /** How long after a crash the next process starts. It must outlast any request that was under way. */
  downtimeMs(): number;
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

export interface Running {
  /** The task API as a pod with this token sees it. */
  taskApi(token: string, signal: AbortSignal): Ask;
  /** Lets go of every process. */
  release(): void;
}

type Serve = (token: string, operation: string, text: string, signal: AbortSignal) => Promise<string | object>;

function servingTasks({ context, isReady }: Operator, death: Promise<never>): Serve {
  const [callers, operations] = [new CallingTasks(context), operationsOf(context, new Changes(context))];
  const serve: Serve = async (token, operation, text, signal) => {
    if (!isReady()) throw new NetworkFailure("no replica is ready");
    return operations[operation]({ caller: await callers.identify(`Bearer ${token}`), text, query: {}, signal });
  };
  return (...request) => Promise.race([death, serve(...request)]);
}

const isWorthRepeating = (error: unknown): boolean =>
  error instanceof NetworkFailure || (error instanceof ApiError && !hasCode(error, 400, 413, 422));

/** Runs the real operator, and a new one with no memory after each crash. */
export function keepOperatorRunning(deployment: Deployment): Running {
  const { kube, settings, clock, chance, trace, plant = (connection) => connection } = deployment;
  const log = errorLog(deployment.onError);
  const processes: Operator[] = [];
  let serve: Serve;

  function start(): void {
    let dead = false;
    const death = Promise.withResolvers<never>();
    death.promise.catch(() => {});
    const crash = (): void => {
      dead = true;
      death.reject(new NetworkFailure("the operator died"));
      clock.after(deployment.downtimeMs(), start);
    };
    const mortal: Clock = {
      now: () => clock.now(),
      after: (ms, callback) => clock.after(ms, () => dead || callback()),
    };
    const connection = faultyKube(kube, { ...deployment, crash, isDead: () => dead });
    trace("-- the operator starts");
    const operator = startOperator({ kube: plant(connection, mortal), settings, log, clock: mortal });
    processes.push(operator);
    serve = servingTasks(operator, death.promise);
  }

  start();
  return {
    taskApi: (token, signal) => async (operation, body) => {
      while (true) {
        signal.throwIfAborted();
        try {
          const answer = await serve(token, operation, JSON.stringify(body), signal);
          return typeof answer === "string" ? JSON.parse(answer) : answer;
        } catch (error) {
          if (!isWorthRepeating(error)) throw error;
        }
        await sleep(clock, chance.between(50, 2000), signal);
      }
    },
    release() {
      for (const operator of processes) void operator.stop();
    },
  };
}
