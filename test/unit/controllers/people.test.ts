import { expect, test } from "vitest";
import { ANNOTATION, API_VERSION } from "../../../operator/api/names.ts";
import { ApiError } from "../../../operator/kube/port.ts";
import { intercepted, MINUTE, namespace, rig } from "./rig.ts";

const DENIAL = new ApiError(403, "Forbidden", "an approval ... cannot be created with its decision");
const WEBHOOK_DOWN = new ApiError(500, "InternalError", "failed calling webhook");

/** An operator whose dry runs meet `probe.answer`, or are admitted if there is none. */
async function started(answer?: ApiError) {
  const world = rig();
  const probe = { answer, count: 0 };
  const connection = intercepted(world.kube, (method, _kind, _draft, options) => {
    if (method !== "create" || !options?.dryRun) return undefined;
    probe.count++;
    return probe.answer && Promise.reject(probe.answer);
  });
  world.start("only", connection);
  const settled = async (name) => {
    await world.pass(1000);
    return (await world.get("Task", name)).status;
  };
  const submit = async (name, approval = {}) => {
    const metadata = { namespace, name, annotations: { [ANNOTATION.submittedBy]: "dev" } };
    await world.kube.create("Task", { apiVersion: API_VERSION, kind: "Task", metadata, spec: { approval } });
    return settled(name);
  };
  const change = async (name, spec) => {
    await world.kube.patch("Task", namespace, name, { spec });
    return settled(name);
  };
  return { ...world, probe, submit, change };
}

test("one dry run serves the runs of half a minute, and a claim is not verified afterwards", async () => {
  const { probe, submit, change, pass } = await started();
  for (const name of ["a", "b"]) expect((await submit(name)).people).toMatchObject([{ claimed: "dev" }]);
  expect(probe.count).toBe(1);
  probe.answer = DENIAL;
  await pass(MINUTE);
  expect((await submit("c")).people).toMatchObject([{ user: "dev" }]);
  expect((await change("a", { suspend: true })).people).toMatchObject([{ claimed: "dev" }]);
});

test("a webhook that is down delays a guarded run, and no other", async () => {
  const { probe, submit, get, pass } = await started(WEBHOOK_DOWN);
  expect(await submit("open")).toMatchObject({ reason: "AwaitingApproval", people: [{ claimed: "dev" }] });
  expect((await submit("guarded", { approvers: { users: ["lead"] } })).reason).toBe("ApiUnavailable");
  probe.answer = DENIAL;
  await pass(MINUTE);
  expect((await get("Task", "guarded")).status).toMatchObject({ reason: "AwaitingApproval", guarded: true });
});

test("a decision that comes after the policy has gone does not count", async () => {
  const { probe, submit, change } = await started(DENIAL);
  await submit("gate", { excludeSubmitter: true });
  probe.answer = undefined;
  expect(await change("gate", { decision: { approved: true } })).toMatchObject({
    phase: "Failed",
    reason: "NotAllowed",
  });
});

test("a long record keeps its submitter and its latest entries", async () => {
  const { submit, change } = await started(DENIAL);
  await submit("gate");
  for (let retryCount = 1; retryCount <= 12; retryCount++) {
    await change("gate", { cancel: true });
    await change("gate", { cancel: null, retryCount });
  }
  const actions = (await change("gate", { decision: { approved: true } })).people.map(({ action }) => action);
  expect([actions.length, actions[0], ...actions.slice(-3)]).toEqual([
    20,
    "Submitted",
    "Cancelled",
    "Retried",
    "Approved",
  ]);
});

test("approvers that name nobody are refused", async () => {
  const { submit } = await started(DENIAL);
  const message = expect.stringContaining("spec.approval.approvers: names no user and no group");
  expect(await submit("gate", { approvers: { users: [] } })).toMatchObject({ reason: "InvalidSpec", message });
});
