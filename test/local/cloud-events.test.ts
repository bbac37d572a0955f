import { expect, test } from "vitest";
import { parseJson } from "../../operator/api/json.ts";
import { renderEvent } from "../../operator/telemetry/cloud-event.ts";
import { milestonesOf } from "../../operator/telemetry/milestones.ts";
import { useTarget } from "../support/target.ts";
import { monitor } from "../unit/telemetry/real-runs.ts";
import { receiver } from "../unit/telemetry/stand-in.ts";

const { local, namespace, run, tasks, until } = useTarget();

const sh = (source: string, more = {}) => ({ script: { language: "sh", source }, ...more });
const text = (bytes: number) => `head -c ${bytes} /dev/zero | tr '\\0' x >"$BATON_RESULTS/text"`;

/** Runs one Workflow with a sink, and gives its `count` events. */
async function eventsOf(spec, count: number, { telemetry = {}, env = {} } = {}) {
  const sink = await receiver();
  const monitoring = monitor(local().operator, { telemetry: { http: { url: sink.url }, ...telemetry }, env });
  const root = await run(spec);
  const ofRun = () => sink.events.filter(({ partitionkey }) => partitionkey === root.metadata.uid);
  await until(() => new Set(ofRun().map(({ id }) => id)).size === count);
  await monitoring.stop();
  const ofType = (type: string) => ofRun().find((event) => event.type === `dev.baton.${type}`);
  return { root, sink, events: ofRun(), ofType };
}

test("an event carries the run, timings, arguments and results of any size up to the limit, without loss", async () => {
  const greet = sh(`${text(5000)}; printf '$(HOME)' >"$BATON_RESULTS/out"`, {
    params: { n: {} },
    returns: ["out", "text"],
  });
  const spec = { chain: [{ service: "greet" }], services: { greet }, args: parseJson('{"n": 9007199254740993}') };
  const env = { BATON_TELEMETRY_HTTP_AUTHORIZATION: "Bearer t" };
  const { root, sink, ofType } = await eventsOf(spec, 4, { env });
  const [{ metadata, status }] = await tasks(root);
  const results = { out: "$(HOME)", text: "x".repeat(5000) };
  expect(ofType("task.succeeded")).toEqual({
    specversion: "1.0",
    id: `${metadata.uid}.task.succeeded.${Date.parse(status.finishedAt)}`,
    type: "dev.baton.task.succeeded",
    source: `/apis/baton.dev/v1alpha1/namespaces/${namespace}/workflows/${root.metadata.name}`,
    subject: metadata.name,
    time: status.finishedAt,
    partitionkey: root.metadata.uid,
    datacontenttype: "application/json",
    data: {
      namespace,
      run: { id: root.metadata.name, uid: root.metadata.uid, kind: "Workflow" },
      task: { name: metadata.name, uid: metadata.uid, service: "greet", chain: metadata.ownerReferences[0].name },
      attempt: expect.objectContaining({ number: 1, pod: status.attempts[0].pod }),
      phase: "Succeeded",
      reason: "Succeeded",
      startedAt: status.startedAt,
      finishedAt: status.finishedAt,
      durationSeconds: (Date.parse(status.finishedAt) - Date.parse(status.startedAt)) / 1000,
      arguments: expect.any(Object),
      results,
    },
  });
  expect(ofType("run.succeeded").data.results).toEqual(results);
  expect(sink.bodies.filter((body) => !body.includes('"arguments":{"n":9007199254740993}'))).toEqual([]);
  expect(sink.headers[0]).toMatchObject({
    authorization: "Bearer t",
    "content-type": "application/cloudevents+json; charset=utf-8",
  });
});

test("values that are too large or gone are left out, and the event says so", async () => {
  const services = { large: sh(text(400_000), { params: { given: {} }, returns: ["text"] }) };
  const spec = { chain: [{ service: "large" }], services, args: { given: "x".repeat(400_000) } };
  const { root, ofType } = await eventsOf(spec, 4);
  for (const type of ["task.succeeded", "run.succeeded"]) {
    expect(ofType(type).data.omitted).toEqual({ arguments: "TooLarge", results: "TooLarge" });
  }

  const { kube, context } = local();
  for (const name of root.status.resultsRefs) await kube.delete("ConfigMap", namespace, name);
  const afterRestart = { ...context, values: new context.values.constructor(kube) };
  const { body } = await renderEvent(afterRestart, milestonesOf(root).at(-1));
  expect(JSON.parse(body.toString()).data.omitted.results).toBe("Unreadable");
});

test("with values switched off, no argument, result or error message leaves", async () => {
  const services = {
    tell: sh('printf SECRET >"$BATON_RESULTS/word"', { params: { key: {} }, returns: ["word"] }),
    broken: { retry: { limit: 1, backoff: "10ms" }, script: { language: "node", source: 'throw Error("SECRET")' } },
  };
  const spec = { chain: [{ service: "tell" }, { service: "broken" }], services, args: { key: "SECRET" } };
  const { root, events } = await eventsOf(spec, 7, { telemetry: { includeValues: false } });
  expect(root.status.message).toContain("SECRET");
  expect(JSON.stringify(events)).not.toContain("SECRET");
});
