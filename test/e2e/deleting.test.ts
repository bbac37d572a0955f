import { expect, test } from "vitest";
import { LABEL } from "../../operator/api/names.ts";
import { kubectl } from "../support/commands.ts";
import { useTarget } from "../support/target.ts";

const target = useTarget();

/** Past the size at which the operator deletes a run's remains itself. */
async function largeRun() {
  const parallel = Array.from({ length: 22 }, () => ({ chain: [{ approval: {} }] }));
  const run = await target.submit({ chain: [{ parallel }] });
  await target.until(async () => (await target.fresh(run)).status?.counts?.pending === 22);
  return run;
}

test("only a run that was really deleted is swept: not a relabelled one, nor one deleted with --cascade=orphan", async () => {
  const [relabelled, orphaned, deleted] = await Promise.all([largeRun(), largeRun(), largeRun()]);
  const on = (run, verb, ...more) => kubectl([verb, "-n", target.namespace, `bwf/${run.metadata.name}`, ...more]);
  await on(relabelled, "label", `${LABEL.instance}=other`);
  await on(orphaned, "delete", "--cascade=orphan");
  await on(deleted, "delete");
  // Sweeps are taken in order, so the other two have had their turn by the time that this one is over.
  await target.until(async () => (await target.tasks(deleted)).length === 0);
  expect([(await target.tasks(relabelled)).length, (await target.tasks(orphaned)).length]).toEqual([22, 22]);
});

test("a Task cannot be moved to another run", async () => {
  const run = await target.submit({ chain: [{ approval: {} }] });
  const task = await target.until(async () => (await target.tasks(run))[0]);
  await expect(target.control(task, { lineage: { root: { uid: "another" } } })).rejects.toThrow(
    "cannot be moved to another run",
  );
});
