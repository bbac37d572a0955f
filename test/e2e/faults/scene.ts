import { afterAll, beforeAll, expect, type TestContext, vi } from "vitest";
import type { Runnable, Service, Task, Workflow, WorkflowSpec } from "../../../operator/api/resources.ts";
import { kubectl } from "../../support/commands.ts";
import { describeRun } from "../../support/describe-run.ts";
import { type Target, useTarget } from "../../support/target.ts";
import { startWitness, type Witness } from "./witness.ts";

export const sh = (source: string, more: Partial<Service> = {}): Service => ({
  returns: ["answer"],
  script: { language: "sh", source },
  ...more,
});

export const ANSWER = 'echo done >"$BATON_RESULTS/answer"';
export const ON_FIRST_ATTEMPT = `grep -q '"attempt": *1[,}]' "$BATON_CALL/call.json" &&`;
/** Its first attempt runs until something stops it, and any later one answers at once. */
export const hangsOnce = (more?: Partial<Service>): Service => sh(`${ON_FIRST_ATTEMPT} sleep 3600; ${ANSWER}`, more);
export const calling = (work: Service): WorkflowSpec => ({ services: { work }, chain: [{ service: "work" }] });
export const endings = ({ status }: Task): unknown[] => (status?.attempts ?? []).map(({ reason }) => reason);

/** Creates any objects, and deletes them when the test ends. */
export async function provide(test: TestContext, ...items: object[]): Promise<void> {
  const input = JSON.stringify({ apiVersion: "v1", kind: "List", items });
  test.onTestFinished(async () => void (await kubectl(["delete", "--ignore-not-found", "-f", "-"], { input })));
  await kubectl(["create", "-f", "-"], { input });
}

export interface Scene extends Target {
  witness(): Witness;
  /** Waits for a Task of the run that passes the check. */
  taskWhere(run: Runnable, check: (status: NonNullable<Task["status"]>) => unknown): Promise<Task>;
  /** Waits until the run's script has its call, and answers with the pod's name. */
  workingPod(run: Runnable): Promise<string>;
  /** Waits for the run to succeed, and answers with its first Task. */
  succeeded(run: Workflow): Promise<Task>;
}

/** A namespace in which no final phase may ever change and no attempt may get a second pod. */
export function useScene(): Scene {
  // These tests mostly wait, so all of a file's go at once.
  vi.setConfig({ maxConcurrency: 16 });
  const target = useTarget();
  let witness: Witness;
  beforeAll(async () => {
    witness = await startWitness(target.kube, target.namespace);
  });
  afterAll(() => {
    witness.stop();
    expect(witness.violations).toEqual([]);
  });

  const taskWhere: Scene["taskWhere"] = (run, check) => {
    const found = async () => (await target.tasks(run)).find(({ status }) => status && check(status));
    const explain = async () => `no Task with ${check}\n${await describeRun(target.kube, run)}`;
    return target.until(found, { explain, intervalMs: 500, timeoutMs: 180_000 });
  };
  return {
    ...target,
    witness: () => witness,
    taskWhere,
    async workingPod(run) {
      const task = await taskWhere(run, ({ attempts }) => attempts?.at(-1)?.startedAt && !attempts.at(-1)?.finishedAt);
      return task.status?.attempts?.at(-1)?.pod ?? "";
    },
    async succeeded(run) {
      const { status } = await target.finished(run, { intervalMs: 500, timeoutMs: 180_000 });
      if (status?.phase !== "Succeeded") expect.fail(await describeRun(target.kube, run));
      return (await target.tasks(run))[0] as Task;
    },
  };
}
