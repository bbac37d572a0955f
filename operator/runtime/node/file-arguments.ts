import type { Values } from "./baton.d.ts";
import { isRecord } from "./steps.ts";

/** The steps of a chain, with those of its branches and graphs. */
function allSteps(steps: unknown): Values[] {
  return (Array.isArray(steps) ? steps : []).filter(isRecord).flatMap((step) => {
    const branches: unknown[] = Array.isArray(step.parallel) ? step.parallel : [];
    return [step, ...allSteps(step.graph), ...branches.flatMap((branch) => allSteps(isRecord(branch) && branch.chain))];
  });
}

/** A member whose value is for a file param. */
export interface FileArgument {
  holder: Values;
  key: string;
  name: string;
  /** It is written as in a manifest, where "@x" is a reference and "@@x" is text. */
  inStep: boolean;
}

/** The places in a request that are for file params. What enters the bag may be for any service of the chain. */
export function fileArguments(steps: unknown[], inject: Values | undefined, paramsOf: (service: string) => string[]) {
  const all = allSteps(steps);
  const inBag = all.flatMap((step) => paramsOf(step.service));
  const among = (holder: unknown, names: string[], inStep: boolean): FileArgument[] =>
    isRecord(holder)
      ? Object.keys(holder).flatMap((key) => (names.includes(key) ? [{ holder, key, name: key, inStep }] : []))
      : [];
  return [
    ...among(inject, inBag, false),
    ...all.flatMap(({ service, args, with: own, forEach }): FileArgument[] => [
      ...among(args, inBag, true),
      ...among(own, paramsOf(service), true),
      ...(inBag.includes(forEach?.item) ? [{ holder: forEach, key: "in", name: forEach.item, inStep: true }] : []),
    ]),
  ];
}
