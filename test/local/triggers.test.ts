import { pino } from "pino";
import { afterAll, beforeAll, expect, onTestFinished, test } from "vitest";
import { ANNOTATION, LABEL } from "../../operator/api/names.ts";
import { startOperator } from "../../operator/app/operator.ts";
import { serveTriggers } from "../../operator/app/triggers.ts";
import { systemClock } from "../../operator/kube/clock.ts";
import { ApiError } from "../../operator/kube/port.ts";
import { REPEATS_PER_MINUTE } from "../../operator/server/triggers/receiver.ts";
import { SECRET_KEPT_MS } from "../../operator/state/triggers.ts";
import { useTarget } from "../support/target.ts";
import { asBearer, echoing, fromGitHub, post, SECRET, secretData } from "../support/triggers.ts";
import { intercepted } from "../unit/controllers/rig.ts";

const triggers = { enabled: true, publicUrl: "https://hooks.test/", maxBodyBytes: 10_000, deliveriesPerMinute: 30 };
const target = useTarget({ settings: { triggers } });
const { kube, namespace, apply, fresh, until } = target;

/** The servers' time, which stands still unless a test moves it, so that no allowance refills by itself. */
let now = Date.now();
const outcomes: string[] = [];

async function serve(operator) {
  const context = { ...operator.context, clock: { ...systemClock, now: () => now } };
  const served = serveTriggers({ ...operator, context }, (outcome) => outcomes.push(outcome), 0);
  return { origin: await served.server.listen({ host: "127.0.0.1", port: 0 }), stop: served.stop };
}

let leader: Awaited<ReturnType<typeof serve>>;
beforeAll(async () => {
  leader = await serve(target.local().operator);
});
afterAll(() => leader.stop());

/** A replica that does not lead, with its own way to the API server. */
async function standby(connection = kube) {
  const { operator } = target.local();
  const replica = await serve({ context: { ...operator.context, kube: connection }, isLeader: () => false });
  onTestFinished(replica.stop);
  return replica.origin;
}

const setSecret = (name, values) => apply({ kind: "Secret", metadata: { name }, data: secretData(values) });

async function statusOf(object) {
  return until(async () => {
    const { metadata, status } = await fresh(object);
    return status?.observedGeneration === metadata.generation && status;
  });
}

async function trigger(name, spec = {}, values = { token: SECRET }) {
  if (values) await setSecret(name, values);
  const object = await apply({
    kind: "Trigger",
    metadata: { name },
    spec: { auth: "Bearer", secret: { name }, args: { value: "body" }, workflow: echoing, ...spec },
  });
  const status = await statusOf(object);
  const send = (body = "{}", headers = asBearer(), origin = leader.origin) => post(origin + status.path, body, headers);
  const runs = async () =>
    (await kube.list("Workflow", { namespace, labelSelector: `${LABEL.trigger}=${name}` })).items;
  return { object, status, send, runs };
}

async function resultOf({ id }) {
  const run = await target.finished(await kube.get("Workflow", namespace, id));
  expect(run.status?.phase, run.status?.message).toBe("Succeeded");
  return (await target.results(run)).got;
}

test("a push starts one run, whatever its delivery's ID and whichever replica gets it", async () => {
  const { object, status, send, runs } = await trigger("push", {
    auth: "GitHub",
    when: 'event.type == "push" && body.ref == "refs/heads/main"',
    args: { value: "body.after" },
    metadata: { labels: { team: "web" } },
  });
  expect(status).toMatchObject({
    url: `https://hooks.test/triggers/${namespace}/push`,
    conditions: [{ type: "Ready", status: "True" }],
  });
  const body = '{"ref": "refs/heads/main", "after": "c0ffee"}';
  const origins = [leader.origin, await standby()];
  const sent = [0, 1, 0, 1].map((at) => ({ headers: fromGitHub(body), origin: origins[at] }));
  const answers = await Promise.all(sent.map(({ headers, origin }) => send(body, headers, origin)));
  expect(answers.map(({ code }) => code).sort()).toEqual([200, 200, 200, 201]);
  const [run, ...others] = await runs();
  expect([others, new Set(answers.map(({ id }) => id))]).toEqual([[], new Set([run.metadata.name])]);
  expect(run.metadata).toMatchObject({
    labels: { team: "web" },
    annotations: {
      [ANNOTATION.delivery]: sent[answers.findIndex(({ code }) => code === 201)].headers["x-github-delivery"],
    },
  });
  expect(await resultOf(answers[0])).toBe("c0ffee");

  const [branch, ping] = ['{"ref": "refs/heads/draft"}', '{"zen": "Keep it simple.", "hook_id": 1}'];
  expect(await send(branch, fromGitHub(branch))).toMatchObject({ code: 200, outcome: "Filtered" });
  expect(await send(ping, { ...fromGitHub(ping), "x-github-event": "ping" })).toEqual({ code: 200, outcome: "Ping" });
  expect(await send("{}", fromGitHub("{}"))).toMatchObject({ code: 422, message: "spec.when: No such key: ref" });
  expect(outcomes).toEqual(expect.arrayContaining(["Started", "Duplicate", "Filtered", "Ping", "Rejected"]));
  await until(async () => (await fresh(object)).status?.lastWorkflow === run.metadata.name);
  expect(await runs()).toHaveLength(1);
});

test("what a sender writes stays data, and its integers stay whole", async () => {
  const { send } = await trigger("data", {
    args: { value: "body.value" },
    workflow: { ...echoing, args: { value: "replaced", hidden: "not for the sender" } },
  });
  const values = ['"@hidden"', '"@@x"', '"@"', '"@1 + 1"', '["@hidden",null]', "9007199254740993", '{"__proto__":1}'];
  const echoed = values.map(async (value) => JSON.stringify(await resultOf(await send(`{"value": ${value}}`))));
  expect(await Promise.all(echoed)).toEqual(values);
  for (const value of ["18446744073709551616", '"\\ud800"'])
    expect(await send(`{"value": ${value}}`)).toMatchObject({
      code: 422,
      message: expect.stringMatching(/^spec.args.value: Kubernetes/),
    });
});

test("expressions see the query and the headers, but not the secret", async () => {
  const { status } = await trigger("seen", { args: { value: "{'headers': headers, 'query': query}" } });
  const headers = { ...asBearer(), "X-Team": "web", cookie: SECRET, "x-gitlab-token": SECRET };
  const seen = await resultOf(await post(`${leader.origin}${status.path}/?env=a%20b?`, "", headers));
  expect(seen).toMatchObject({ headers: { "x-team": "web" }, query: { env: "a b?" } });
  expect(JSON.stringify(seen)).not.toContain(SECRET);
});

test("a bearer's request is new unless it has a key, or the Trigger computes one", async () => {
  const plain = await trigger("plain");
  const keyed = (key) => plain.send("{}", { ...asBearer(), "idempotency-key": key });
  const answers = [await plain.send(), await plain.send(), await keyed("a"), await keyed("b"), await keyed("a")];
  expect(answers.map(({ outcome }) => outcome)).toEqual(["Started", "Started", "Started", "Started", "Duplicate"]);
  expect(answers[4].id).toBe(answers[2].id);

  const { send } = await trigger("computed", { deduplicateBy: "body.order" });
  const { id } = await send('{"order": 9007199254740993, "try": 1}');
  expect(await send('{"order": 9007199254740993, "try": 2}')).toEqual({ code: 200, outcome: "Duplicate", id });
  expect(await send('{"order": 9007199254740992}')).toMatchObject({ outcome: "Started" });
  expect(await send('{"order": null}')).toMatchObject({ code: 422 });
});

test("neither strangers nor copies of a signed delivery use up a Trigger's allowance", async () => {
  const { send, status } = await trigger("rates", { auth: "GitHub", when: "body > 0", runsPerMinute: 2 });
  const signed = async (n, secret?) => (await send(`${n}`, fromGitHub(`${n}`, secret))).outcome;
  const many = async (act) => Object.groupBy(await Promise.all(Array.from({ length: 40 }, act)), String);
  expect(Object.keys(await many((_, n) => signed(n, "a guess")))).toEqual(["Unauthenticated"]);
  expect(await signed(1)).toBe("Started");
  expect((await many(() => signed(1))).Duplicate).toHaveLength(REPEATS_PER_MINUTE - 1);
  expect([await signed(2), await signed(3), await signed(2)]).toEqual(["Started", "RateLimited", "Duplicate"]);
  const refused = await fetch(leader.origin + status.path, { method: "POST", body: "3", headers: fromGitHub("3") });
  expect([refused.status, refused.headers.get("retry-after")]).toEqual([429, "30"]);
  now += 60_000;
  expect(await signed(3)).toBe("Started");
  expect((await many((_, n) => signed(-n))).Filtered).toHaveLength(triggers.deliveriesPerMinute - 1);
});

test("a secret works as people save it, and can be replaced with no gap", async () => {
  const secret = { name: "rotated", previousKey: "old" };
  const { send } = await trigger("rotated", { auth: "GitHub", secret, when: "false" }, { token: "\ufeffé 1\r\n" });
  const accepted = async (...secrets) => {
    now += SECRET_KEPT_MS;
    const codes = await Promise.all(secrets.map(async (each) => (await send("{}", fromGitHub("{}", each))).code));
    return secrets.filter((_, at) => codes[at] === 200);
  };
  expect(await accepted("é 1", "\ufeffé 1\r\n", "two", "")).toEqual(["é 1", "\ufeffé 1\r\n"]);
  await setSecret("rotated", { token: "two", old: "é 1" });
  expect(await accepted("é 1", "two")).toEqual(["é 1", "two"]);
  await setSecret("rotated", { token: "two", old: "" });
  expect(await accepted("é 1", "two", "")).toEqual(["two"]);
});

test.each([
  ["absent", {}, null, "SecretNotFound", "no Secret absent"],
  ["other-key", {}, { secret: SECRET }, "SecretUnusable", 'no key "token". It has: secret'],
  ["empty", {}, { token: "\n" }, "SecretUnusable", '"token" is empty'],
  ["short-key", { auth: "GitLab" }, { token: "whsec_" }, "SecretUnusable", "not a key in base64"],
  ["misspelt", { when: "bdy.ok" }, undefined, "InvalidExpression", 'spec.when: there is no variable "bdy"; did you'],
  ["reserved", { metadata: { labels: { [LABEL.instance]: "x" } } }, undefined, "InvalidSpec", "reserved for Baton"],
  ["suspended", { suspend: true }, undefined, "Suspended", "spec.suspend"],
])("the Trigger %s starts nothing, and its status says why", async (name, spec, values, reason, why) => {
  const { status, send, runs } = await trigger(name, spec, values);
  expect(status).toMatchObject({ reason, message: expect.stringContaining(why), conditions: [{ status: "False" }] });
  expect(await send()).toMatchObject({ code: 503, outcome: "NotReady" });
  expect(await runs()).toEqual([]);
});

test.each([
  ["no-arg", { args: {} }, "MissingArguments", "spec.workflow.chain[0]"],
  ["no-library", { workflow: { ...echoing, libraries: ["gone"] } }, "LibraryNotFound", "Library gone"],
])("the status of the Trigger %s foretells how its runs would fail", async (name, spec, reason, why) => {
  expect((await trigger(name, spec)).status).toMatchObject({ reason, message: expect.stringContaining(why) });
});

test("a request that is not a delivery is told so", async () => {
  const { send, status, runs } = await trigger("strict");
  const url = leader.origin + status.path;
  expect(await send("x".repeat(10_001))).toMatchObject({
    code: 413,
    message: expect.stringMatching(/limit of 10,000 bytes/),
  });
  const body = ReadableStream.from([Buffer.alloc(6000), Buffer.alloc(6000)]);
  expect((await fetch(url, { method: "POST", body, duplex: "half" })).status).toBe(413);
  expect(await send("{}", { ...asBearer(), "content-encoding": "gzip" })).toMatchObject({ code: 415 });
  expect(await send("{}", { authorization: SECRET })).toMatchObject({
    code: 401,
    message: expect.stringMatching(/start with "Bearer "/),
  });
  expect(await send("{}", asBearer(`${SECRET}!`))).toMatchObject({ code: 401 });
  expect((await fetch(url, { headers: asBearer() })).status).toBe(405);
  for (const other of [`${url}x`, `${url}/x`, leader.origin])
    expect(await post(other, "{}", asBearer())).toMatchObject({ code: 404, outcome: "NotFound" });
  expect(await runs()).toEqual([]);
});

test("a delivery that the cluster did not take can be sent again", async () => {
  const { send, runs } = await trigger("faults");
  const faults = [
    () => Promise.reject(new ApiError(403, "Forbidden", "exceeded quota: runs")),
    () => Promise.reject(new ApiError(422, "Invalid", "denied by policy")),
    (...args) => kube.create(...args).then(() => Promise.reject(new Error("socket hang up"))),
  ];
  const origin = await standby(
    intercepted(kube, (method, ...args) => (method === "create" ? faults.shift()?.(...args) : undefined)),
  );
  const again = () => send("{}", { ...asBearer(), "idempotency-key": "k" }, origin);
  expect(await again()).toMatchObject({ code: 503, message: "exceeded quota: runs" });
  expect(await again()).toMatchObject({ code: 422, message: "denied by policy" });
  expect(await again()).toMatchObject({ code: 503 });
  expect(await again()).toEqual({ code: 200, outcome: "Duplicate", id: (await runs())[0].metadata.name });
});

test("without the Trigger CRD the operator is ready, and a delivery is told to come back", async () => {
  const unknown = () => Promise.reject(new ApiError(404, "NotFound", "no such resource"));
  const connection = intercepted(kube, (_method, kind) => (kind === "Trigger" ? unknown() : undefined));
  const settings = { ...target.local().context.settings, instance: "other" };
  const operator = startOperator({ kube: connection, settings, clock: systemClock, log: pino({ level: "silent" }) });
  const hurried = { now: Date.now, after: (ms, callback) => systemClock.after(Math.min(ms, 20), callback) };
  const { server, stop } = serveTriggers({ ...operator, context: { ...operator.context, clock: hurried } });
  onTestFinished(() => stop().then(operator.stop));
  await operator.ready;
  const answer = await server.inject({ method: "POST", url: `/triggers/${namespace}/push` });
  expect([answer.statusCode, answer.json().outcome]).toEqual([503, "Unavailable"]);
});
