import pLimit from "p-limit";
import { formatCount } from "../api/limits.ts";
import type { Phase, Runnable } from "../api/resources.ts";
import type { Connection } from "../kube/connect.ts";
import { ApiError } from "../kube/port.ts";
import { findObject, findRun, LATEST } from "../runs/find.ts";
import { Refusal } from "../runs/refusal.ts";
import { passes, selectRuns } from "../runs/select.ts";
import { EXIT, InputError, report } from "./exit.ts";
import type { OutputOptions } from "./options.ts";
import { note, print, printData } from "./output.ts";
import { filterOf, hasSelector, type SelectionOptions } from "./selectors.ts";
import { outcomeOf, type RunOutcome } from "./views/outcome.ts";

type Runs = Pick<Connection, "kube" | "namespace">;

/** What a command does to one run. */
export interface RunAction {
  verb: string;
  /** Follows "Run ID". */
  done: string;
  /** What selectors choose from, unless `--phase` is given. */
  phases?: Phase[];
  /** Throws the Refusal that `apply` would. */
  check?(root: Runnable): void;
  apply(root: Runnable): Promise<Runnable>;
}

interface Chosen {
  id: string;
  /** Nothing, if a selected run has since gone or ceased to match. */
  find(): Promise<Runnable | undefined>;
}

const AT_ONCE = 8;
/** After so many in a row, the cluster is taken to be out of reach. */
const MOST_UNANSWERED = 3;

/** Refuses a command line that could choose more runs than its author meant. */
export function checkSelection(verb: string, ids: string[], options: SelectionOptions): void {
  const ways = [ids.length > 0, hasSelector(options), options.all].filter(Boolean).length;
  const choices = "IDs, selectors (-l, --phase, --older-than, --newer-than) or --all";
  if (ways === 0) throw new InputError(`say which runs to ${verb}, with ${choices}`);
  if (ways > 1) throw new InputError(`choose the runs in one way only: with ${choices}`);
  // An unset shell variable leaves such a gap.
  if (options.selector?.split(",").some((term) => term.trim() === ""))
    throw new InputError(`-l "${options.selector}" has an empty part; to ${verb} every run, use --all`);
}

export async function chooseRuns(
  { kube, namespace }: Runs,
  ids: string[],
  options: SelectionOptions,
  { verb, phases }: Pick<RunAction, "verb" | "phases">,
): Promise<Chosen[]> {
  if (ids.length > 0) {
    // Deleting the newest run by its name must not make @latest mean the one before.
    const latest = ids.includes(LATEST) && ids.length > 1 && (await findObject(kube, namespace, LATEST));
    const named = ids.map((id) => (id === LATEST && latest ? latest.metadata.name : id));
    return [...new Set(named)].map((id) => ({ id, find: () => findRun(kube, namespace, id) }));
  }
  const filter = filterOf({ phase: phases, ...options });
  const selected = await selectRuns(kube, { namespace, labelSelector: options.selector }, filter);
  if (selected.length === 0) note(`There is no ${options.all ? "" : "such "}run to ${verb} in namespace ${namespace}.`);
  return selected.map(({ kind, name, uid }) => ({
    id: name,
    async find() {
      const root = await kube.get(kind, namespace, name);
      return root?.metadata.uid === uid && passes(root, filter) ? root : undefined;
    },
  }));
}

/** Reports what went wrong with one run of several. The command exits with the gravest code. */
export function reportFor(id: string, error: unknown): void {
  const names = (message: string): boolean => message.includes(`"${id}"`) || /\brun "/.test(message);
  if (error instanceof Error && !(error instanceof Refusal) && !names(error.message))
    error.message = `run "${id}": ${error.message}`;
  exitWithAtLeast(report(error));
}

export function exitWithAtLeast(code: number): void {
  process.exitCode = Math.max(Number(process.exitCode ?? EXIT.ok), code);
}

/** Applies an action to the runs that are named or selected. One that fails does not keep it from the others. */
export async function actOnRuns(
  runs: Runs,
  ids: string[],
  options: SelectionOptions & OutputOptions,
  action: RunAction,
): Promise<void> {
  const { dryRun, output } = options;
  const isSelection = ids.length === 0;
  const outcomes: RunOutcome[] = [];
  let [unanswered, untried] = [0, 0];
  const act = async ({ id, find }: Chosen): Promise<void> => {
    if (unanswered >= MOST_UNANSWERED) return void untried++;
    try {
      const found = await find();
      unanswered = 0;
      if (!found) return;
      if (dryRun) action.check?.(found);
      const outcome = outcomeOf(dryRun ? found : await action.apply(found), {});
      outcomes.push(outcome);
      if (!output)
        print(dryRun ? `Would ${action.verb} ${outcome.id} (${outcome.phase})` : `Run ${outcome.id} ${action.done}`);
    } catch (error) {
      if (![ApiError, Refusal, InputError].some((type) => error instanceof type)) unanswered++;
      reportFor(id, error);
    }
  };
  await pLimit(isSelection ? AT_ONCE : 1).map(await chooseRuns(runs, ids, options, action), act);
  if (untried > 0) note(`The cluster does not answer, so ${formatCount(untried)} more were not tried.`);
  if (isSelection) await printData(output, outcomes);
  else {
    for (const [at, outcome] of outcomes.entries()) {
      if (at > 0 && output === "yaml") print("---");
      await printData(output, outcome);
    }
  }
}
