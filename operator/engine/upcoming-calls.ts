import { canStartAhead } from "../api/programs.ts";
import type { Service, Step } from "../api/resources.ts";
import type { Catalog } from "../api/stored.ts";
import { type Caller, resolveService } from "./catalog.ts";

/**
 * The next calls whose pods can start ahead, and that a Chain is sure to make unless something fails, at most `ahead` of them. `steps` starts
 * with the one at work, which has `unstarted` calls left. A later fan-out's width is not known yet, so it counts once.
 */
export function upcomingCalls(
  catalog: Catalog,
  steps: readonly Step[],
  unstarted: number,
  ahead: number,
  caller: Caller,
): Service[] {
  const calls: Service[] = [];
  for (const [index, step] of steps.entries()) {
    if (calls.length >= ahead || step.approval) break;
    const service = step.service === undefined ? undefined : resolveService(catalog, step.service, caller)?.service;
    const times = index === 0 ? Math.min(unstarted, ahead) : step.when ? 0 : 1;
    if (service && canStartAhead(service)) calls.push(...Array.from({ length: times }, () => service));
  }
  return calls.slice(0, ahead);
}
