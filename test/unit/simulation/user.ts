import type { JsonObject } from "../../../operator/api/json.ts";
import { API_VERSION, LABEL } from "../../../operator/api/names.ts";
import { isFinal, isRoot, type Runnable, type Workflow } from "../../../operator/api/resources.ts";
import { sleep } from "../../../operator/kube/clock.ts";
import { isLabelledFinished } from "../../../operator/state/finished.ts";
import type { Chance } from "./chance.ts";
import { judgeEnding } from "./ending-rules.ts";
import { LARGE_RUN_TASKS, manifestOf, type Program } from "./generate.ts";
import type { Referee } from "./referee.ts";
import { NAMESPACE, type World } from "./world.ts";

/** The chance of each action in each round. */
export type Habits = Record<"suspend" | "relabel" | "delete" | "cancel" | "retry" | "redo", number>;

const HABITS: Habits = { suspend: 0.1, relabel: 0.1, delete: 0.06, cancel: 0.2, retry: 0.75, redo: 0 };

/** Submits the program, meddles with its run, and has each ending judged. */
export class User {
  readonly #world: World;
  readonly #referee: Referee;
  readonly #program: Program;
  readonly #name: string;
  readonly #chance: Chance;
  readonly #habits: Habits;

  constructor(world: World, referee: Referee, program: Program, name: string, habits?: Partial<Habits>) {
    this.#world = world;
    this.#referee = referee;
    this.#program = program;
    this.#name = name;
    this.#chance = world.chance(name);
    this.#habits = { ...HABITS, ...(program.large && { relabel: 1 }), ...habits };
  }

  async operate(): Promise<void> {
    const [world, referee, name] = [this.#world, this.#referee, this.#name];
    const wants = (action: keyof Habits): boolean => this.#chance.odds(this.#habits[action]);
    await this.#pause();
    const metadata = { namespace: NAMESPACE, name };
    await world.kube.create("Workflow", {
      apiVersion: API_VERSION,
      kind: "Workflow",
      metadata,
      spec: manifestOf(this.#program),
    });
    for (let round = 0; ; round++) {
      for (const suspend of wants("suspend") ? [true, null] : []) {
        await this.#pause();
        await this.#control("suspend", { spec: { suspend } });
      }
      if (wants("relabel")) await this.#relabel(round);
      if (wants("delete")) {
        await this.#pause();
        world.did("delete");
        referee.deletedRuns.add(name);
        return world.kube.delete("Workflow", NAMESPACE, name);
      }
      if (wants("cancel")) {
        await this.#pause();
        if (!this.#ended(round)) await this.#control("cancel", { spec: { cancel: true } });
      }
      while (!this.#ended(round)) await referee.change();
      const run = this.#ended(round) as Workflow;
      world.did(`ending ${run.status?.phase}`);
      await judgeEnding(world, referee, this.#program, run);
      const { phase, toleratedFailures } = run.status ?? {};
      if (round === 2 || (phase === "Succeeded" && !(toleratedFailures && wants("redo")))) return;
      if (phase === "Succeeded") world.did("retry of tolerated failures");
      else if (!wants("retry") || this.#chance.odds(round / 2)) return;
      await this.#waitToRetry();
      referee.repaired.add(name);
      await this.#control("retry", { spec: { retryCount: round + 1, cancel: null } });
    }
  }

  /** Perhaps until the operator has begun to label the run finished, and perhaps until it has done so. */
  async #waitToRetry(): Promise<void> {
    const labelled = (): Runnable[] => this.#referee.ofRun(this.#name).filter(isLabelledFinished);
    if (this.#chance.odds(0.5)) await this.#pause();
    else {
      while (labelled().length === 0) await this.#referee.change();
      if (this.#chance.odds(0.5)) await sleep(this.#world.clock, 30_000);
    }
    if (labelled().length > 0)
      this.#world.did(labelled().some(isRoot) ? "retry of a labelled run" : "retry during labelling");
  }

  /** Takes the run out of the operator's watches for a while, which to the operator looks like a deletion. */
  async #relabel(round: number): Promise<void> {
    const isLarge = (): boolean =>
      this.#referee.ofRun(this.#name).filter(({ kind }) => kind === "Task").length >= LARGE_RUN_TASKS;
    while (this.#program.large && !isLarge() && !this.#ended(round)) await this.#referee.change();
    for (const instance of ["elsewhere", null]) {
      await this.#pause();
      const labels = { [LABEL.instance]: instance };
      await this.#control(isLarge() ? "relabel a large run" : "relabel", { metadata: { labels } });
    }
  }

  async #control(action: string, patch: JsonObject): Promise<void> {
    this.#world.did(action);
    await this.#world.kube.patch("Workflow", NAMESPACE, this.#name, patch);
  }

  #pause(): Promise<void> {
    return sleep(this.#world.clock, this.#chance.between(0, this.#chance.pick([50, 2000, 8000])));
  }

  #ended(round: number): Workflow | undefined {
    const run = this.#referee.latest("Workflow", this.#name) as Workflow | undefined;
    return isFinal(run?.status?.phase) && (run?.status?.retryCount ?? 0) === round ? run : undefined;
  }
}
