import { afterAll, beforeAll, describe, expect, test } from "vitest";
import { ANNOTATION, API_VERSION, LABEL } from "../../operator/api/names.ts";
import { decide } from "../../operator/runs/approvals.ts";
import { cancelRun, retryRun } from "../../operator/runs/controls.ts";
import { retryMended } from "../../operator/runs/mend.ts";
import { submitRun } from "../../operator/runs/submit.ts";
import { serveUi } from "../../operator/server/runs/loopback.ts";
import { childName } from "../../operator/state/children.ts";
import { baton, kubectl } from "../support/commands.ts";
import { usePeople } from "../support/people.ts";
import { useTarget } from "../support/target.ts";
import { useBrowser } from "../system/support/browser.ts";
import { button, runPhase, soon } from "../system/support/web-ui.ts";

// Three namespaces stand for three clusters: with both policies, with the validating one alone, and with none.
const [stamping, checking, bare] = [useTarget(), useTarget(), useTarget()];
const { dev, lead, ops } = usePeople({ dev: ["staff"], lead: ["staff", "leads"], ops: ["staff"] });
const { until } = stamping;
const browser = useBrowser();

const POLICY = "baton-system.baton.people";
const OPEN = { chain: [{ approval: {} }] };
const LEADS = { approvers: { groups: ["leads"] } };
const APPROVED = { decision: { approved: true } };

function exempt(kind, targets) {
  const values = targets.map(({ namespace }) => namespace);
  const matchExpressions =
    values.length > 0 ? [{ key: "kubernetes.io/metadata.name", operator: "NotIn", values }] : null;
  const patch = { spec: { matchConstraints: { namespaceSelector: { matchExpressions } } } };
  return kubectl(["patch", `${kind}admissionpolicy`, POLICY, "--type=merge", "-p", JSON.stringify(patch)]);
}

const draft = ({ namespace }, spec, metadata = {}, kind = "Workflow") => ({
  apiVersion: API_VERSION,
  kind,
  metadata: { namespace, ...(!metadata.name && { generateName: "run-" }), ...metadata },
  spec,
});

/** As kubectl does it, with no name. */
const create = (person, object, options?) => person.kube.create(object.kind, object, options);
const patch = (person, { kind, metadata }, change) =>
  person.kube.patch(kind, metadata.namespace, metadata.name, change);
/** As the command line and the UI do it. */
const submit = (person, target, ...rest) =>
  submitRun(person.kube, { namespace: target.namespace, root: draft(target, ...rest) });

const naming = (annotation, name) => ({ annotations: { [ANNOTATION[annotation]]: name } });
const told = ({ status }) =>
  status?.people?.map(({ action, user, claimed, via }) =>
    [action, user ?? (claimed && `${claimed}?`), via].join(" ").trim(),
  );

const waiting = (target, root) =>
  until(async () => {
    const tasks = root.kind === "Task" ? [await target.fresh(root)] : await target.tasks(root);
    return tasks.find(({ spec, status }) => spec.approval && !spec.decision && status?.reason === "AwaitingApproval");
  });

beforeAll(async () => {
  await Promise.all([
    exempt("mutating", [checking, bare]),
    exempt("validating", [bare]),
    ...[stamping, checking, bare].map(({ namespace }) =>
      kubectl(["-n", namespace, "create", "rolebinding", "staff", "--clusterrole=edit", "--group=staff"]),
    ),
  ]);
  const outcome = (target) =>
    create(dev, draft(target, OPEN, naming("submittedBy", "lead")), { dryRun: true }).then(
      ({ metadata }) => metadata.annotations[ANNOTATION.submittedBy],
      (error) => (error.message.includes("may only name") ? "denied" : error.message),
    );
  await until(async () => (await Promise.all([stamping, checking, bare].map(outcome))).join() === "dev,denied,lead");
});
afterAll(() => Promise.all([exempt("mutating", []), exempt("validating", [])]));

describe.concurrent("with both policies", () => {
  const target = stamping;

  test("every request gets its sender's name, whatever it says itself", async () => {
    const run = await create(dev, draft(target, OPEN, naming("submittedBy", "lead")));
    await waiting(target, run);
    await patch(lead, run, { metadata: naming("submittedBy", "lead") });
    await patch(ops, run, { metadata: naming("cancelledBy", "0:dev"), spec: { cancel: true } });
    await target.finished(run);
    await patch(lead, run, { metadata: { annotations: null }, spec: { cancel: null, retryCount: 1 } });
    const task = await waiting(target, run);
    await patch(ops, task, { metadata: naming("decidedBy", "1:lead"), spec: APPROVED });
    const ended = await target.finished(run);
    expect(told(ended)).toEqual(["Submitted dev", "Cancelled ops", "Retried lead"]);
    expect(ended.metadata.annotations[ANNOTATION.submittedBy]).toBe("dev");
    expect(told(await target.fresh(task))).toEqual(["Approved ops"]);
    await expect(dev.kube.updateStatus("Workflow", { ...ended, status: {} })).rejects.toThrow("cannot update");

    const wide = await kubectl(["-n", target.namespace, "get", "bwf", run.metadata.name, "-o", "wide"]);
    expect(wide).toMatch(/SUBMITTER.*\n.* dev /);
    const { metadata, spec } = ended;
    const copy = await create(ops, draft(target, { chain: spec.chain }, { annotations: metadata.annotations }));
    await waiting(target, copy);
    expect(told(await target.fresh(copy))).toEqual(["Submitted ops"]);
    expect(copy.metadata.annotations[ANNOTATION.cancelledBy]).toBeUndefined();
  });

  test("a Schedule's runs are by whoever last changed its workflow", async () => {
    const workflow = { chain: [{ approval: { excludeSubmitter: true } }] };
    const spec = { cron: "@every 1s", suspend: true, workflow: OPEN };
    const schedule = await create(lead, draft(target, spec, { name: "often" }, "Schedule"));
    await patch(dev, schedule, { spec: { workflow } });
    await patch(ops, schedule, { spec: { suspend: false } });
    const name = await until(async () => (await target.fresh(schedule)).status?.lastWorkflow);
    await patch(ops, schedule, { spec: { suspend: true } });
    const run = await target.kube.get("Workflow", target.namespace, name);
    const task = await waiting(target, run);
    expect(told(await target.fresh(run))).toEqual(["Submitted dev Schedule often"]);
    await expect(patch(dev, task, { spec: APPROVED })).rejects.toThrow("dev submitted this run");
  });
});

describe.concurrent("with the validating policy alone", () => {
  const target = checking;

  test("a client's own name is verified, and a request without one is not the last person's", async () => {
    const run = await submit(dev, target, OPEN, naming("submittedBy", "lead"));
    await waiting(target, run);
    await cancelRun(ops.kube, run);
    await retryRun(lead.kube, await target.finished(run));
    await decide(lead.kube, await waiting(target, run), { approved: false });
    await target.finished(run);
    await patch(dev, run, { spec: { retryCount: 2 } });
    const task = await waiting(target, run);
    await patch(dev, task, { spec: { decision: { approved: false } } });
    await retryMended(ops.kube, await target.finished(run), new Map());
    await waiting(target, run);
    await patch(dev, run, { spec: { cancel: true } });
    const story = ["Submitted dev", "Cancelled ops", "Retried lead", "Retried", "Retried ops", "Cancelled"];
    expect(told(await target.finished(run))).toEqual(story);
    expect(told(await target.fresh(task))).toEqual(["Rejected lead", "Rejected"]);
  });

  test("nobody can write another's name, or claim a run later", async () => {
    const run = await create(dev, draft(target, OPEN));
    const task = await waiting(target, run);
    await patch(lead, task, {
      metadata: naming("decidedBy", "0:lead"),
      spec: { decision: { approved: true, values: { x: 1 } } },
    });
    for (const forging of [
      () => create(dev, draft(target, OPEN, naming("submittedBy", "lead"))),
      () => patch(ops, run, { metadata: naming("submittedBy", "ops") }),
      () => patch(dev, run, { metadata: naming("submittedFor", "lead") }),
      () => patch(dev, run, { metadata: naming("cancelledBy", "0:lead"), spec: { cancel: true } }),
      () => patch(dev, run, { metadata: naming("retriedBy", "1:dev") }),
      // The mistaken decision's name would be read as this one's.
      () => patch(dev, task, { spec: { decision: { values: null } } }),
    ])
      await expect(forging()).rejects.toThrow("may only name the user who does that");
    expect(told(await target.fresh(run))).toEqual(["Submitted"]);
  });

  test("the web UI says who may decide, refuses anyone else, and shows who did", async ({ onTestFinished }) => {
    const run = await submit(dev, target, {
      chain: [{ name: "sign", approval: { ...LEADS, excludeSubmitter: true } }],
    });
    await waiting(target, run);
    const approveAs = async ({ kube }) => {
      const ui = await serveUi({ kube, namespace: target.namespace });
      onTestFinished(() => ui.close());
      const { page } = await browser.open(ui.urlOf(run));
      await page.getByRole("link", { name: "Review" }).press("Enter");
      await page.getByText("Who may decide: group leads, but not the submitter").waitFor();
      await page.getByRole("textbox", { name: "Comment" }).press("Enter");
      return page;
    };
    const refused = await approveAs(ops);
    await refused
      .getByRole("alert")
      .getByText(/^ops is not among the approvers/)
      .waitFor();
    const page = await approveAs(lead);
    await runPhase(page, "Succeeded");
    await button(page, "Back to the run's summary").press("Enter");
    await soon(() => page.getByRole("region", { name: "People" }).innerText()).toMatch(
      /Submitted\s+by dev\s.*Approved\s+by lead\s+sign, /s,
    );
  });

  test("a run that excludes a submitter who is not known is refused", async () => {
    const run = await create(dev, draft(target, { chain: [{ approval: { excludeSubmitter: true } }] }));
    const { status } = await target.finished(run);
    expect(status).toMatchObject({ reason: "NotAllowed", message: expect.stringContaining("who is not known") });
  });
});

describe.concurrent.each([
  ["both policies", stamping],
  ["the validating policy alone", checking],
])("with %s", (_, target) => {
  const { namespace } = target;

  test("the command line shows who did what, and a manifest that is applied again keeps its submitter", async () => {
    const approval = { approvers: { users: ["dev"], groups: ["leads"] }, excludeSubmitter: true };
    const input = JSON.stringify(draft(target, { chain: [{ name: "sign", approval }] }, { name: "release" }));
    const as = ({ env }, ...words) => baton(["-n", namespace, ...words], { env, input });
    expect(await as(dev, "submit", "-f", "-")).toMatchObject({ code: 0 });
    const run = await target.kube.get("Workflow", namespace, "release");
    const task = await waiting(target, run);
    for (const words of [["apply"], ["apply", "--server-side"], ["replace"]])
      await until(() => kubectl([...words, "-f", "-"], { env: ops.env, input }).catch(unlessConflict));
    await expect(decide(dev.kube, task, { approved: true })).rejects.toThrow("dev submitted this run");
    await expect(decide(ops.kube, task, { approved: false })).rejects.toThrow("ops is not among the approvers");
    expect(await as(lead, "approve", "release")).toMatchObject({ code: 0 });
    expect((await target.finished(run)).status.phase).toBe("Succeeded");
    expect((await as(ops, "get", "release")).stdout).toMatch(/Submitted by: +dev,.*\nApproved by: +lead,.*sign/);
  });

  test("an editor finds no way round the approvers", async () => {
    const services = { gate: { chain: [{ approval: LEADS }] } };
    const run = await submit(dev, target, { chain: [{ approval: {} }, { service: "gate" }], services });
    const first = await waiting(target, run);
    const main = await target.kube.get("Chain", namespace, childName(run, "chain", "main"));
    const { labels, ownerReferences } = first.metadata;
    const { [LABEL.guarded]: _guard, ...unguarded } = labels;
    const early = { ...APPROVED, approval: {}, lineage: { ...first.spec.lineage, step: 1 } };
    const standIn = (labels) => draft(target, early, { labels, ownerReferences }, "Task");
    await expect(create(dev, standIn(labels))).rejects.toThrow("only the operator may");
    const stranger = await create(dev, standIn(unguarded));
    expect((await target.finished(stranger)).status.reason).toBe("NotAllowed");
    await decide(dev.kube, first, { approved: true });

    const task = await waiting(target, run);
    expect(task.spec.approval).toEqual(LEADS);
    const hidden = { labels: { [LABEL.service]: "x", [LABEL.guarded]: null } };
    for (const [object, change, message] of [
      [task, { spec: APPROVED }, "dev is not among the approvers"],
      [task, { spec: { approval: { approvers: { users: ["dev"] } } } }, "approval cannot be changed"],
      [task, { metadata: hidden }, "cannot be changed"],
      [stranger, { metadata: { labels } }, "cannot be changed"],
      [first, { spec: { lineage: { step: 1 } } }, "only the operator may"],
      [first, { metadata: { ownerReferences: task.metadata.ownerReferences } }, "only the operator may"],
      [first, { metadata: { labels: { [LABEL.superseded]: "1" } } }, "only the operator may"],
      [main, { spec: { retryCount: 1, inputs: {} } }, "only the operator may"],
      [run, { spec: { retryCount: 1, reload: 1, services: { gate: OPEN } } }, "cannot be mended"],
    ])
      await expect(patch(dev, object, change)).rejects.toThrow(message);

    await dev.kube.delete("Task", namespace, task.metadata.name);
    const again = await waiting(target, run);
    expect([again.metadata.uid === task.metadata.uid, again.spec.approval]).toEqual([false, LEADS]);
    await patch(lead, again, { spec: APPROVED });
    expect((await target.finished(run)).status.phase).toBe("Succeeded");
  });
});

function unlessConflict(error) {
  if (!error.message.includes("has been modified")) throw error;
}

describe.concurrent("what gets past the policies", () => {
  const target = stamping;

  test("a Chain that has taken the name of a guarded run's own does not count", async () => {
    const run = await submit(dev, target, { chain: [{ approval: LEADS }] }, { labels: { [LABEL.instance]: "nobody" } });
    const name = childName(run, "chain", "main");
    await target.finished(await create(dev, draft(target, { steps: [{ args: { a: 1 } }] }, { name }, "Chain")));
    await patch(dev, run, { metadata: { labels: null } });
    const { status } = await target.finished(run);
    expect(status).toMatchObject({ phase: "Failed", message: expect.stringContaining("did not make Chain") });
  });

  test("a Task that hides from them gets no verified name, and no approvers", async () => {
    await expect(create(lead, draft(target, { approval: LEADS, ...APPROVED }, {}, "Task"))).rejects.toThrow(
      "cannot be created with its decision",
    );
    const metadata = { labels: { [LABEL.service]: "x" }, ...naming("submittedBy", "lead") };
    const ended = await target.finished(
      await create(dev, draft(target, { approval: LEADS, ...APPROVED }, metadata, "Task")),
    );
    expect([ended.status.reason, told(ended)]).toEqual(["NotAllowed", ["Submitted lead?"]]);
  });

  test("a script can enqueue such an approval only within a composite service", async () => {
    const enqueuing = (step) => ({
      children: true,
      script: {
        language: "node",
        source: `export default async (_, task) => { await task.run([${JSON.stringify(step)}]); };`,
      },
    });
    const chain = [{ service: "parent" }];
    const [inline, composite] = await Promise.all([
      submit(dev, target, { chain, services: { parent: enqueuing({ approval: LEADS }) } }),
      submit(dev, target, {
        chain,
        services: { parent: enqueuing({ service: "gate" }), gate: { chain: [{ approval: LEADS }] } },
      }),
    ]);
    expect((await target.finished(inline)).status.message).toContain("put it in a composite service");
    const task = await waiting(target, composite);
    await expect(patch(dev, task, { spec: APPROVED })).rejects.toThrow("dev is not among the approvers");
    await patch(lead, task, { spec: APPROVED });
    expect((await target.finished(composite)).status.phase).toBe("Succeeded");
  });

  test("with no policy, names are only claims and approvers are refused", async () => {
    const { status } = await bare.finished(await submit(dev, bare, { chain: [{ approval: LEADS }] }));
    expect(status).toMatchObject({ reason: "NotAllowed", message: expect.stringContaining("no admission policy") });
    expect(told({ status })).toEqual(["Submitted dev?"]);
  });
});
