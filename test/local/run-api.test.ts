import { afterAll, beforeAll, describe, expect, test } from "vitest";
import { runApi } from "../../operator/server/runs/server.ts";
import { runApiClient } from "../support/run-api.ts";
import { useTarget } from "../support/target.ts";

const { kube, namespace, apply, submit, run, finished, tasks, until } = useTarget();
const server = runApi({ kubeFor: () => kube });
let api: ReturnType<typeof runApiClient>;
beforeAll(async () => {
  api = runApiClient(await server.listen({ host: "127.0.0.1", port: 0 }), namespace, "token");
});
afterAll(() => server.close());

const node = (source) => ({ language: "node", source: `export default ${source}` });
const byName = (values) => Object.fromEntries(values.map(({ name, ...rest }) => [name, rest]));
const untilPhase = (id, phase) => until(async () => (await api.get(`runs/${id}`)).body.phase === phase);

describe("the run API over real runs", () => {
  test("a run may list the built-in Library, and is checked against it", async () => {
    const sleeping = (duration) => ({
      spec: { libraries: ["std"], chain: [{ service: "sleep", with: { duration } }] },
    });
    expect((await api.post("runs", sleeping("soon"))).body.message).toContain('sleep needs "duration" to match');
    await untilPhase((await api.post("runs", sleeping("1ms"))).body.id, "Succeeded");
  });

  test("values arrive unchanged, each with where it came from", async () => {
    const services = {
      filed: { params: { text: { path: { $from: "text" } } }, results: { out: {} }, script: node("() => 1") },
      first: { params: { n: {} }, returns: ["big"], script: node("({ n }) => ({ big: n + 2n })") },
      second: {
        params: { n: {}, renamed: {}, constructor: {}, fallback: { default: "d" } },
        returns: ["long"],
        display: { show: ["renamed", "long"] },
        script: node('() => "x".repeat(5000)'),
      },
    };
    await apply({ kind: "Library", metadata: { name: "numbers" }, spec: { services } });
    expect((await api.get("services")).text).toMatch(/"path":\{"\$from":"text"\}.*"returns":\["out"\]/);
    const chain = '[{"service":"first"},{"service":"second","args":{"renamed":"@big","constructor":null}}]';
    const spec = `{"chain":${chain},"args":{"n":9007199254740993}}`;
    const { status, body: submitted } = await api.post("runs", `{"findLibraries":true,"spec":${spec}}`);
    expect([status, submitted.id]).toEqual([201, expect.stringMatching(/^first-/)]);
    await untilPhase(submitted.id, "Succeeded");

    const [root, first, second] = (await api.get(`runs/${submitted.id}/tree`)).body.nodes;
    expect([first.parent, second.parent, second.relation]).toEqual([root.id, root.id, "step"]);
    expect([JSON.stringify(second.values), second.moreValues]).toEqual(['{"renamed":9007199254740995}', true]);
    const { body: detail, text } = await api.get(`tasks/${second.name}`);
    expect(text).toContain('"value":9007199254740993');
    expect(byName(detail.arguments)).toMatchObject({
      n: { origin: "args" },
      renamed: { origin: "result", from: first.name, via: "big" },
      constructor: { origin: "step", value: null },
      fallback: { origin: "default", value: "d" },
    });
    expect(detail).toMatchObject({ library: "numbers", results: [{ name: "long", value: "x".repeat(5000) }] });
    expect((await api.get(`runs/${submitted.id}`)).text).toContain('{"name":"big","value":9007199254740995}');

    await kube.deleteCollection("ConfigMap", namespace, `baton.dev/run=${submitted.uid}`);
    const { body: bereft } = await api.get(`tasks/${second.name}`);
    expect(bereft.results).toEqual([{ name: "long", unavailable: expect.stringContaining("has been deleted") }]);
  });

  test("deltas leave out what has not changed, and add up to the final tree", async () => {
    const root = await submit({
      chain: [
        { service: "nothing" },
        { name: "gate", approval: { params: { items: { type: "array" } } } },
        { service: "nothing", forEach: { item: "item", in: "@items" } },
      ],
      services: { nothing: { script: node("() => {}") } },
    });
    const { name } = root.metadata;
    const gate = await until(async () =>
      (await tasks(root)).find(({ status }) => status?.reason === "AwaitingApproval"),
    );
    const decision = `tasks/${gate.metadata.name}/decision`;
    expect((await api.post(decision, { approved: true, values: { items: 3 } })).status).toBe(422);

    const nodes = new Map();
    const resent = new Set();
    for await (const { name: event, data } of api.events(`runs/${name}/events`)) {
      if (event === "tree") await api.post(decision, { approved: true, values: { items: [1, 2, 3] } });
      for (const id of data.removed ?? []) nodes.delete(id);
      for (const changed of data.nodes) nodes.set(changed.id, changed);
      for (const changed of event === "delta" ? data.nodes : []) resent.add(changed.id);
      if ([...nodes.values()].every(({ phase }) => phase === "Succeeded")) break;
    }
    const { nodes: final } = (await api.get(`runs/${name}/tree`)).body;
    expect(nodes).toEqual(new Map(final.map((each) => [each.id, each])));
    expect(final.filter(({ id }) => !resent.has(id))).toMatchObject([{ label: "nothing", position: 0 }]);
    expect((await api.post(decision, { approved: false })).status).toBe(409);
  });

  test("logs come whole and in order, by attempt, service and node", async () => {
    const root = await run({
      chain: [{ service: "chatty" }, { service: "broken", retry: { limit: 1, backoff: "1ms" } }],
      podCleanup: "Never",
      services: {
        chatty: { script: node("() => { for (let n = 0; n < 20000; n++) console.log(n); }") },
        broken: { script: { language: "sh", source: "echo 'event: end'; echo; echo oops; exit 3" } },
      },
    });
    const [chatty, broken] = await tasks(root);
    const logs = `runs/${root.metadata.name}/logs`;
    const numbers = Array.from({ length: 20_000 }, (_, n) => String(n));
    const oops = ["event: end", "", "oops"];
    expect(await api.logLines(`${logs}?follow=true`)).toEqual([...numbers, ...oops, ...oops]);
    expect(await api.logLines(`${logs}?service=broken`)).toEqual([...oops, ...oops]);
    expect(await api.logLines(`${logs}?node=${chatty.status.attempts[0].node}&tail=1`)).toEqual([
      "19999",
      "oops",
      "oops",
    ]);
    expect(await api.logLines(`${logs}?node=elsewhere`)).toEqual([]);
    expect(await api.logLines(`tasks/${broken.metadata.name}/logs?attempt=1`)).toEqual(oops);
    await expect(api.logLines(`tasks/${broken.metadata.name}/logs?attempt=3`)).rejects.toThrow(/^404 .*no attempt 3/);
  });

  test("a resubmitted run keeps its spec and labels, but not its controls or Schedule", async () => {
    const spec = { chain: [{ approval: {} }], args: { a: null } };
    const labels = { team: "a", "baton.dev/schedule": "nightly" };
    const root = await finished(await submit({ ...spec, cancel: true }, { labels }));
    const { body } = await api.post(`runs/${root.metadata.name}/resubmit`);
    const again = await kube.get("Workflow", namespace, body.id);
    expect([again.spec, again.metadata.labels]).toEqual([spec, { team: "a" }]);
  });

  test("a Task applied alone is a run too", async () => {
    const services = { echo: { params: { text: {} }, returns: ["said"], script: node("({ text }) => text") } };
    const spec = { service: "echo", args: { text: "hi" }, services };
    await finished(await apply({ kind: "Task", metadata: { name: "alone" }, spec }));
    expect((await api.get("runs?search=alone")).body.runs).toMatchObject([{ id: "alone", kind: "Task" }]);
    expect((await api.get("runs/alone/tree?kind=Task")).body.nodes).toMatchObject([{ type: "task", relation: "root" }]);
    expect((await api.get("tasks/alone")).body).toMatchObject({
      arguments: [{ value: "hi" }],
      results: [{ value: "hi" }],
    });
  });
});
