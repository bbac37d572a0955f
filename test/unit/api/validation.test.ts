import { readFileSync } from "node:fs";
import { expect, test } from "vitest";
import { instantsAround } from "../../../operator/api/cron.ts";
import { formatCount, LIMITS } from "../../../operator/api/limits.ts";
import { formatProblem } from "../../../operator/api/problems.ts";
import { validateResource } from "../../../operator/api/validate.ts";

const script = { language: "sh", source: "true" };
const problems = (spec, kind = "Workflow", name = "run") =>
  validateResource({ apiVersion: "baton.dev/v1alpha1", kind, metadata: { name }, spec }).map(formatProblem);
const ofStep = (step) => problems({ chain: [step] });
const ofService = (service) => problems({ services: { a: service } }, "Library");
const nested = (levels) => (levels === 1 ? { service: "a" } : { parallel: [{ chain: [nested(levels - 1)] }] });

test.for([
  [{}, "spec.chain[0]: a step needs exactly one of service, parallel, graph, approval; this has none"],
  [{ service: "a", foreach: {} }, 'spec.chain[0].foreach: unknown field "foreach"; did you mean "forEach"?'],
  [{ service: "a", timeout: 30 }, "spec.chain[0].timeout: must be a string, not an integer"],
  [{ service: "a", timeout: "soon" }, "spec.chain[0].timeout: must be a duration such as 30s, 5m or 1h30m"],
  [{ service: "a", maxParallel: 2 }, "spec.chain[0].maxParallel: maxParallel needs forEach, parallel or graph"],
  [{ service: "a", forEach: { item: "x" } }, "spec.chain[0].forEach.in: is required"],
  [
    { service: "a", args: { "a-b": 1 } },
    expect.stringContaining("spec.chain[0].args.a-b: this name must be 1 to 63 letters"),
  ],
])("the step %j is refused with its place and cause", ([step, message]) => {
  expect(ofStep(step)).toEqual([message]);
});

test.for([
  [{ script, container: { image: "x" } }, "this has script and container"],
  [{ script: { ...script, language: "pyton" } }, 'did you mean "python"?'],
  [{ script: { ...script, file: "a.sh" } }, "`baton render` inlines it"],
  [{ script, returns: ["a", "a"] }, '"a" is listed twice'],
  [{ script, sandbox: true, pod: { nodeSelector: {} } }, "a sandboxed service cannot have pod"],
  [{ script, sandbox: true, children: true }, "a sandboxed service cannot have children"],
  [{ script, pod: { hostNetwork: true } }, 'unknown field "hostNetwork"'],
  [{ script, pod: { labels: { "app.kubernetes.io/name": "baton" } } }, "is reserved for Baton"],
  [{ script, env: [{ name: "BATON_CALL", value: "/" }] }, "are reserved"],
])("the service %j is refused", ([service, message]) => {
  expect(ofService(service)).toEqual([expect.stringContaining(message)]);
});

test("each size is allowed up to its limit, and refused by name past it", () => {
  const steps = (count) => ({ chain: Array(count).fill({ service: "a" }) });
  expect([...problems(steps(200)), ...ofStep(nested(8)), ...problems(steps(1), "Workflow", "a".repeat(63))]).toEqual(
    [],
  );
  expect(problems(steps(201))).toEqual(["spec.chain: is over the limit of 200 items"]);
  expect(ofStep(nested(9))).toEqual([expect.stringContaining("steps may nest at most 8 levels deep")]);
  expect(problems(steps(1), "Workflow", "a".repeat(64))).toEqual(["metadata.name: is over the limit of 63 characters"]);
  const deep = JSON.parse(`${"[".repeat(5000)}${"]".repeat(5000)}`);
  expect(ofStep({ service: "a", args: { deep } })).toEqual(["spec: a value nests deeper than the limit of 100 levels"]);
});

test("a value may nest 100 levels deep and no more, wherever it is written", () => {
  const places = (levels) => {
    const value = JSON.parse("[".repeat(levels) + "]".repeat(levels));
    const params = { p: { default: value } };
    const chain = [{ service: "a", args: { x: value }, forEach: { item: "i", in: value } }, { approval: { params } }];
    const found = problems({ args: { x: value }, chain, services: { a: { params, chain: [{ service: "b" }] } } });
    return found.map((text) => text.replace(": a value nests deeper than the limit of 100 levels", ""));
  };
  expect(places(100)).toEqual([]);
  expect(places(101)).toEqual([
    "spec.args.x",
    "spec.chain[0].args.x",
    "spec.chain[0].forEach.in",
    "spec.chain[1].approval.params.p.default",
    "spec.services.a.params.p.default",
  ]);
});

test("docs/limits.md states every fixed limit", () => {
  const page = readFileSync(new URL("../../../docs/limits.md", import.meta.url), "utf8");
  const stated = Object.fromEntries(
    [...page.matchAll(/\| ([\d,]+)[^|]*\|.*<!-- (\w+) -->/g)].map(([, value, name]) => [name, value]),
  );
  expect(stated).toEqual(Object.fromEntries(Object.entries(LIMITS).map(([name, value]) => [name, formatCount(value)])));
});

test("a Schedule's cron line and time zone are checked", () => {
  const ofSchedule = (spec) => problems({ workflow: { chain: [{ service: "a" }] }, ...spec }, "Schedule");
  expect(ofSchedule({ cron: "@daily", timeZone: "Asia/Kolkata" })).toEqual([]);
  expect(ofSchedule({ cron: "61 * * * *" })).toEqual([expect.stringMatching(/^spec.cron: "61/)]);
  expect(ofSchedule({ cron: "0 0 30 2 *" })).toEqual([expect.stringContaining("never comes round")]);
  expect(ofSchedule({ cron: "@daily", timeZone: "Paris" })).toEqual([expect.stringMatching(/^spec.timeZone:/)]);
});

test.for([
  ["on the instant", "0 9 * * *", "2026-07-01T07:00:00Z", "2026-07-01T07:00:00Z", "2026-07-02T07:00:00Z"],
  ["just before it", "0 9 * * *", "2026-07-01T06:59:59.999Z", "2026-06-30T07:00:00Z", "2026-07-01T07:00:00Z"],
  [
    "across the end of summer time",
    "0 9 * * *",
    "2026-10-24T12:00:00Z",
    "2026-10-24T07:00:00Z",
    "2026-10-25T08:00:00Z",
  ],
])("a cron line follows its time zone %s", ([, cron, now, latest, next]) => {
  expect(instantsAround({ cron, timeZone: "Europe/Paris" }, Date.parse(now))).toEqual({
    latest: Date.parse(latest),
    next: Date.parse(next),
  });
});

test.for([
  ["skipped", "2026-03-28T12:00:00Z"],
  ["repeated", "2026-10-24T12:00:00Z"],
])("a daily run in the hour that is %s happens once, as soon as it is due", ([, from]) => {
  const due = new Map<number, number>();
  for (let now = Date.parse(from); now < Date.parse(from) + 86_400_000; now += 600_000) {
    const { latest } = instantsAround({ cron: "30 2 * * *", timeZone: "Europe/Paris" }, now);
    if (latest > Date.parse(from) && !due.has(latest)) due.set(latest, now - latest);
  }
  expect([...due.values()]).toEqual([0]);
});

// The instants are those of robfig/cron 3.0.1, which the CronJob controller uses, after Friday 2026-02-27T10:11:12Z.
test.for([
  ["0/5 * * * *", "02-27T10:15:00", "02-27T10:20:00"],
  ["5/15 * * * *", "02-27T10:20:00", "02-27T10:35:00"],
  ["*/90 * * * *", "02-27T11:00:00", "02-27T12:00:00"],
  ["0 0 1 feb/5 ?", "07-01T00:00:00", "12-01T00:00:00"],
  ["0 0 * * MON/2", "03-02T00:00:00", "03-04T00:00:00", "03-06T00:00:00", "03-09T00:00:00"],
  ["0 0 */1 * 1", "03-02T00:00:00", "03-09T00:00:00"],
  ["0 0 15 * 1,*", "03-15T00:00:00", "04-15T00:00:00"],
  ["0 0 */10 * 1", "03-01T00:00:00", "03-02T00:00:00"],
  ["@every 5m", "02-27T10:16:12", "02-27T10:21:12"],
  ["@every 1.5h10.7s", "02-27T11:41:22", "02-27T13:11:32"],
  ["@every 1ms", "02-27T10:11:13"],
])("%s means what it means in a CronJob", ([cron, ...instants]) => {
  const since = Date.parse("2026-02-27T10:11:12Z");
  let now = since;
  for (const instant of instants.map((text) => Date.parse(`2026-${text}Z`))) {
    expect(instantsAround({ cron }, now, since).next).toBe(instant);
    expect(instantsAround({ cron }, instant, since).latest).toBe(instant);
    now = instant;
  }
});

test.for([
  ["*/20 * * * * *", "2026-02-27T10:11:20Z"],
  ["0 0 L * *", "2026-02-28T00:00:00Z"],
  ["0 0 * * 5#2", "2026-03-13T00:00:00Z"],
  ["0 0 * * 7", "2026-03-01T00:00:00Z"],
  ["0 0 * * 6-SUN", "2026-02-28T00:00:00Z"],
  ["0 0 0 1 1 * 2030", "2030-01-01T00:00:00Z"],
])("%s, which a CronJob refuses, is accepted", ([cron, next]) => {
  expect(instantsAround({ cron }, Date.parse("2026-02-27T10:11:12Z")).next).toBe(Date.parse(next));
});

test.for([
  ["@every 1d", "as in 90s, 1h30m or 24h"],
  ["CRON_TZ=Asia/Tokyo 0 9 * * *", "put the time zone in timeZone"],
  ["60/5 * * * *", "not a usable cron line"],
])("%s is refused", ([cron, message]) => expect(instantsAround({ cron }, 0).error).toContain(message));
