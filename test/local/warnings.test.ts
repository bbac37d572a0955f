import { expect, onTestFinished, test } from "vitest";
import { createMonitoring } from "../../operator/server/monitoring.ts";
import { useTarget } from "../support/target.ts";

const target = useTarget();

const lintEvents = async ({ metadata }) =>
  (await target.kube.list("Event", { namespace: target.namespace })).items.filter(
    ({ involvedObject, reason }) => involvedObject.uid === metadata.uid && reason === "Lint",
  );

test("a run's warnings are one short Event, and the run goes on", async () => {
  const monitoring = createMonitoring({});
  monitoring.start(target.local().operator);
  onTestFinished(() => monitoring.stop());
  const chain = [{ approval: {}, when: "false" }];
  const args = Object.fromEntries(Array.from({ length: 40 }, (_, at) => [`unused_${at}`, at]));
  const clean = await target.run({ chain });
  const careless = await target.run({ chain, args });
  expect(careless.status.phase).toBe("Succeeded");
  // As when its first status write meets a conflict, and the run is checked again.
  target.local().operator.context.signals.emit("checked", careless, new Map());
  await monitoring.stop();
  const [event, ...others] = await lintEvents(careless);
  expect([event.type, others, await lintEvents(clean)]).toEqual(["Warning", [], []]);
  expect(event.message).toMatch(/^spec.args.unused_0: nothing reads .*\[unread-arg\]\n[\s\S]*\nand \d+ more, which/);
  expect(event.message.length).toBeLessThanOrEqual(1000);
});
