import { ownerOf, type Task } from "../../api/resources.ts";
import { boundedMap } from "../../state/bounded-map.ts";

const REMEMBERED = 10_000;

/** What only the process that requested a pod knows about it. */
export class Launches {
  /** By Task UID: why the open attempt's pod was not made. */
  readonly errors = boundedMap<{ attempt: number; error: unknown }>(REMEMBERED);
  readonly #lastResults = boundedMap<{ step: number; at: number }>(REMEMBERED);

  resultSeen(task: Task, at: number): void {
    const [chain, step] = [ownerOf(task), task.spec.lineage?.step];
    if (chain && step !== undefined) this.#lastResults.set(chain.uid, { step, at });
  }

  /** When the result of the step before this Task's was seen. The time is then forgotten. */
  takePreviousResult(task: Task): number | undefined {
    const chain = ownerOf(task)?.uid ?? "";
    const previous = this.#lastResults.get(chain);
    this.#lastResults.delete(chain);
    return previous && previous.step + 1 === task.spec.lineage?.step ? previous.at : undefined;
  }
}
