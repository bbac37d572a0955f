import { describe, expect, test } from "vitest";
import { LABEL, sha256 } from "../../operator/api/names.ts";
import { describeRun } from "../support/describe-run.ts";
import { OWN_POD, useTarget } from "../support/target.ts";
import { project } from "./support/bundles.ts";

const target = useTarget();

async function said(run) {
  const { status } = await target.finished(run);
  if (status.phase !== "Succeeded") expect.fail(await describeRun(target.kube, run));
  return status.results.said;
}
const calls = (...names) => names.map((service) => ({ service }));
const library = async (spec) => (await target.apply({ kind: "Library", spec })).metadata.name;

describe.concurrent("bundles", () => {
  test("a run keeps one copy of a bundle, and sends or mounts it with no token", async () => {
    const { bundles, say } = project("a");
    const mounted = { ...say, env: [{ name: "SAID", value: { $from: "said" } }] };
    const services = { say: { ...say, ...OWN_POD }, again: { ...say, ...OWN_POD }, mounted };
    const run = await target.submit({ bundles, services, podCleanup: "Never", chain: calls(...Object.keys(services)) });
    expect(await said(run)).toBe("aaa");
    const deliveries = (await target.tasks(run)).map(({ status }) => status.attempts[0].delivery);
    expect(deliveries).toEqual(["attach", "attach", "mount"]);
    const labelSelector = `${LABEL.run}=${run.metadata.uid},${LABEL.role}!=call`;
    const stored = await target.kube.list("ConfigMap", { namespace: target.namespace, labelSelector });
    expect(JSON.stringify(stored.items).split(Object.values(bundles)[0])).toHaveLength(2);
    const volumes = (await target.pods(run)).flatMap(({ spec }) => (spec.volumes ?? []).map(({ name }) => name));
    expect(volumes.sort()).toEqual(["baton-call", "baton-home"]);
  });

  test("a Library and a plugin each bring their own, and the cache tells them apart", async () => {
    const [base, extra, edited] = ["b", "p", "e"].map(project);
    const cached = ({ bundles, say }) => library({ bundles, services: { say: { ...say, cache: {} } } });
    const override = { params: base.say.params, returns: ["said"], chain: calls("$orig", "extra") };
    const plugins = [await library({ bundles: extra.bundles, services: { say: override, extra: extra.say } })];
    const run = async (code) =>
      said(await target.submit({ libraries: [await cached(code)], plugins, chain: calls("say") }));
    expect([await run(base), await run(edited)]).toEqual(["bp", "ep"]);
  });

  test("a Schedule passes its bundles to its runs", async () => {
    const { bundles, say } = project("s");
    const workflow = { bundles, services: { say }, chain: calls("say") };
    const schedule = await target.apply({ kind: "Schedule", spec: { cron: "@every 1s", workflow } });
    const name = await target.until(async () => (await target.fresh(schedule)).status?.lastWorkflow);
    await target.kube.patch("Schedule", target.namespace, schedule.metadata.name, { spec: { suspend: true } });
    expect(await said(await target.kube.get("Workflow", target.namespace, name))).toBe("s");
  });

  test("code or packages that were never pushed stop the run before any pod", async () => {
    const { say } = project("n");
    const scripts = {
      code: { ...say.script, bundle: { ...say.script.bundle, stored: true } },
      packages: { language: "python", source: "pass", packages: { lock: sha256("lock"), platform: "linux/amd64" } },
    };
    for (const [what, script] of Object.entries(scripts)) {
      const run = await target.run({ services: { say: { script } }, chain: calls("say") });
      expect([run.status.reason, await target.tasks(run)]).toEqual(["NotPushed", []]);
      expect(run.status.message).toMatch(new RegExp(`lacks the ${what} of say .*baton render --push`));
    }
  });
});
