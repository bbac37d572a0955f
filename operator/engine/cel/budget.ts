import { createContext, Script } from "node:vm";
import { formatCount, LIMITS } from "../../api/limits.ts";

// What one expression may use: processor time, and memory for the text and lists that it builds on the way.

let built = 0;

/** Counts characters or list items that are about to be built. */
export function spend(size: number): void {
  built += size;
  if (built > LIMITS.expressionSize)
    throw new Error(`it builds over the limit of ${formatCount(LIMITS.expressionSize)} characters and list items`);
}

const timed = { script: new Script("evaluate()"), scope: createContext({}) };

/** The library has no cost limit, but V8 can interrupt it. Time in which this thread did not run is not held against it. */
export function withinBudget<T>(evaluate: () => T): T {
  timed.scope.evaluate = evaluate;
  for (let timeout: number = LIMITS.expressionMilliseconds; ; timeout *= 2) {
    const before = process.threadCpuUsage();
    built = 0;
    try {
      return timed.script.runInContext(timed.scope, { timeout });
    } catch (error) {
      if ((error as NodeJS.ErrnoException).code !== "ERR_SCRIPT_EXECUTION_TIMEOUT") throw error;
      const { user, system } = process.threadCpuUsage(before);
      if ((user + system) / 1000 > LIMITS.expressionMilliseconds * 0.9) {
        throw new Error(`it is over the limit of ${LIMITS.expressionMilliseconds} ms of processor time`);
      }
    }
  }
}
