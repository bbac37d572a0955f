import {
  type Chain,
  type Ending,
  inputsOf,
  type Runnable,
  type Step,
  type Task,
  type Workflow,
} from "../api/resources.ts";
import { bagOf, literalRef, refsOf, withResults } from "../engine/bag.ts";
import { OUTCOME } from "../engine/check.ts";
import { childName, createChain } from "./children.ts";
import type { Context } from "./context.ts";
import { factsOfUnpassed, PartialResults } from "./partial-results.ts";

export const FINALLY_TIMEOUT = "10m";

/** The `finally` of a Workflow or of a composite service's Task, after the Chain `main` has ended. */
export interface Finally {
  owner: Workflow | Task;
  root: Runnable;
  main: Chain;
  steps: Step[];
  timeout?: string;
  round?: number;
}

/** There is one for each time that the main Chain ends. */
const nameOf = (owner: Runnable, main: Chain): string =>
  childName(owner, "finally", `finally/${main.metadata.uid}/${main.status?.retriedAt ?? ""}`);

export const finallyChainOf = ({ cache }: Context, owner: Runnable, main: Chain): Chain | undefined =>
  cache.chainUnder(owner, nameOf(owner, main));

export async function startFinally(context: Context, request: Finally, ending: Ending): Promise<Chain> {
  const { cache, values } = context;
  const { owner, root, main, steps, timeout = FINALLY_TIMEOUT, round } = request;
  const { phase, reason, message = "", cause } = ending;
  const outcome = { phase, reason, message, task: cause?.task ?? null, service: cause?.service ?? null };
  const { failed, cancelled } = cache.tasksOfRun(root).counts;
  const allWell = phase === "Succeeded" && failed + cancelled === 0;
  const missed = allWell
    ? []
    : [...(await new PartialResults(context, root).of(main)), ...(await factsOfUnpassed(context, main))];
  const bag = withResults(bagOf(main.status?.bag ?? inputsOf(main)), new Map(missed));
  return createChain(context, owner, {
    name: nameOf(owner, main),
    placement: { role: "finally", caller: main.spec.lineage?.caller, within: main.spec.lineage?.within },
    steps,
    inputs: refsOf(await values.compact(owner, new Map(bag).set(OUTCOME, literalRef(outcome, "outcome")))),
    timeout,
    retryCount: round,
  });
}
