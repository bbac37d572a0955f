import { beforeAll, expect, onTestFinished, test } from "vitest";
import { LABEL } from "../../operator/api/names.ts";
import { explicitKubeconfig, kubectl, outputOf, start } from "../support/commands.ts";
import { useTarget } from "../support/target.ts";
import { asBearer, echoing, fromGitHub, post, SECRET, secretData } from "../support/triggers.ts";
import { leaderOf } from "./faults/release.ts";
import { accountOf, isAllowed, oneStep, operatorPods } from "./installed.ts";

const target = useTarget();
const { kube, namespace, apply, fresh, until } = target;
const inNamespace = (...args) => kubectl(["-n", namespace, ...args]);
const OPERATOR = ["-n", "baton-system"];

/** The origin of a forwarded port, for the rest of the test. */
async function forward(to: string): Promise<string> {
  const args = [...OPERATOR, "port-forward", "--address=127.0.0.1", to, ":8083"];
  const { child, output } = start("kubectl", args, { env: { KUBECONFIG: explicitKubeconfig() } });
  onTestFinished(() => void child.kill());
  return `http://${await until(() => /(127\S+) ->/.exec(output.stdout)?.[1], { explain: () => output.stderr })}`;
}

const specOf = (more = {}) => ({
  auth: "Bearer",
  secret: { name: "hook" },
  args: { value: "body.value" },
  workflow: echoing,
  ...more,
});
const trigger = (name, more?) => apply({ kind: "Trigger", metadata: { name }, spec: specOf(more) });
const statusWhen = (object, reason) =>
  until(async () => {
    const { status } = await fresh(object);
    return status?.conditions?.[0]?.reason === reason && status;
  });

async function resultOf({ id }) {
  const run = await target.finished(await kube.get("Workflow", namespace, id));
  return (await target.results(run)).got;
}

beforeAll(async () => {
  await apply({ kind: "Secret", metadata: { name: "hook" }, data: secretData({ token: `${SECRET}\n` }) });
  const { message } = await statusWhen(await trigger("first"), "SecretForbidden");
  await outputOf("sh", ["-ec", message.split("\n").slice(1).join("\n")], { env: { KUBECONFIG: explicitKubeconfig() } });
});

test("the commands in a Trigger's status open one Secret to the operator, and no other", async () => {
  await statusWhen(await kube.get("Trigger", namespace, "first"), "Ready");
  const may = (verb, name?) =>
    isAllowed(kube, accountOf("baton-system"), { namespace, resource: "secrets", verb, name });
  expect([await may("get", "hook"), await may("get", "other"), await may("list")]).toEqual([true, false, false]);
  expect(await inNamespace("get", "btrig", "first")).toMatch(/first +Bearer +True +\/triggers\/\S+\/first/);
});

test("a CloudEvent and GitLab's token start runs through the Service, with their values whole", async () => {
  const origin = await forward("service/baton-triggers");
  const [events, gitLab] = await Promise.all([
    statusWhen(await trigger("events", { args: { value: "[event.type, body.value]" } }), "Ready"),
    statusWhen(await trigger("gitlab", { auth: "GitLab", when: 'event.type == "Push Hook"' }), "Ready"),
  ]);
  const attributes = { specversion: "1.0", id: "1", source: "/shop", type: "paid" };
  const binary = Object.fromEntries(Object.entries(attributes).map(([name, value]) => [`ce-${name}`, value]));
  const first = await post(origin + events.path, '{"value": 9007199254740993}', { ...asBearer(), ...binary });
  expect(JSON.stringify(await resultOf(first))).toBe('["paid",9007199254740993]');
  const structured = { ...asBearer(), "content-type": "application/cloudevents+json" };
  const again = await post(origin + events.path, JSON.stringify(attributes), structured);
  expect(again).toEqual({ code: 200, outcome: "Duplicate", id: first.id });

  const push = (token) =>
    post(origin + gitLab.path, '{"value": "@x"}', { "x-gitlab-event": "Push Hook", "x-gitlab-token": token });
  expect(await push("a guess")).toMatchObject({ code: 401 });
  expect(await resultOf(await push(SECRET))).toBe("@x");
});

test("a replica that has just started, and does not lead, takes deliveries and knows the earlier ones", async () => {
  const { path } = await statusWhen(await trigger("push", { auth: "GitHub" }), "Ready");
  const send = (origin, value) => post(origin + path, `{"value": ${value}}`, fromGitHub(`{"value": ${value}}`));
  const leader = await leaderOf(kube);
  const atLeader = await forward(`pod/${leader}`);
  const earlier = await send(atLeader, 1);

  const scale = (replicas) => kubectl([...OPERATOR, "scale", "deployment/baton", `--replicas=${replicas}`]);
  onTestFinished(async () => {
    await scale(1);
    await until(async () => (await operatorPods(kube)).join() === (await leaderOf(kube)));
  });
  await scale(2);
  await kubectl([...OPERATOR, "rollout", "status", "deployment/baton"]);
  const atStandby = await forward(`pod/${(await operatorPods(kube)).find((pod) => pod !== leader)}`);

  expect(await send(atStandby, 1)).toEqual({ code: 200, outcome: "Duplicate", id: earlier.id });
  expect(await resultOf(await send(atStandby, 2))).toBe(2);
  const racing = await Promise.all([atLeader, atStandby, atLeader, atStandby].map((origin) => send(origin, 3)));
  expect(racing.map(({ code }) => code).sort()).toEqual([200, 200, 200, 201]);
  expect((await kube.list("Workflow", { namespace, labelSelector: `${LABEL.trigger}=push` })).items).toHaveLength(3);
});

test("a Trigger's author must be able to create its runs and read its Secret", async () => {
  const user = "trigger-author";
  async function grant(resource, verbs, name?) {
    const only = name ? [`--resource-name=${name}`] : [];
    await inNamespace("create", "role", resource, `--verb=${verbs}`, `--resource=${resource}`, ...only);
    await inNamespace("create", "rolebinding", resource, `--role=${resource}`, `--user=${user}`);
    const [plural, group = ""] = resource.split(/\.(.*)/);
    await until(() => isAllowed(kube, user, { namespace, group, resource: plural, verb: verbs[0], name }));
  }
  const input = JSON.stringify({
    apiVersion: "baton.dev/v1alpha1",
    kind: "Trigger",
    metadata: { name: "authored" },
    spec: specOf(),
  });
  const create = (...flags) => kubectl(["-n", namespace, `--as=${user}`, "create", ...flags, "-f", "-"], { input });
  const patch = (name, change) =>
    inNamespace(`--as=${user}`, "patch", "btrig", name, "--type=merge", "-p", JSON.stringify(change));

  await grant("triggers.baton.dev", ["create", "get", "patch"]);
  const noRuns = `${user} may not create them in namespace ${namespace}`;
  // An earlier test may have just installed the policy anew.
  await until(() => create("--dry-run=server").then(() => false, Boolean));
  await expect(create()).rejects.toThrow(noRuns);
  await expect(patch("first", { spec: { args: { value: "1" } } })).rejects.toThrow(noRuns);
  await expect(patch("first", { metadata: { labels: { [LABEL.instance]: "other" } } })).rejects.toThrow(noRuns);
  await patch("first", { metadata: { labels: { team: "web" } } });

  await grant("workflows.baton.dev", ["create"]);
  await expect(create()).rejects.toThrow(`the Secret hook, which ${user} may not get`);
  await grant("secrets", ["get"], "hook");
  await create();
  await expect(patch("authored", { spec: { secret: { name: "other" } } })).rejects.toThrow("the Secret other, which");

  const { path } = await statusWhen(await kube.get("Trigger", namespace, "authored"), "Ready");
  const { id } = await post((await forward("service/baton-triggers")) + path, '{"value": 1}', asBearer());
  const { status } = await target.finished(await kube.get("Workflow", namespace, id));
  expect(status?.people).toMatchObject([{ action: "Submitted", user, via: "Trigger authored" }]);
});

test("a Trigger's runs get no service account that another run could not have", async () => {
  const workflow = { ...oneStep, defaults: { pod: { serviceAccountName: "default" } } };
  const { path, message } = await statusWhen(await trigger("account", { workflow, args: {} }), "NotAllowed");
  expect(message).toContain('the service account "default" is not in');
  const { id } = await post((await forward("service/baton-triggers")) + path, "", asBearer());
  const run = await target.finished(await kube.get("Workflow", namespace, id));
  expect(run.status).toMatchObject({ phase: "Failed", reason: "NotAllowed" });
});
