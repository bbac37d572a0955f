import { readFileSync } from "node:fs";
import { load } from "js-yaml";
import { afterAll, beforeAll, describe, expect, test } from "vitest";
import { kubectl, outputOf, ROOT } from "../support/commands.ts";
import { useTarget } from "../support/target.ts";
import { ANSWER, calling, ON_FIRST_ATTEMPT, sh } from "./faults/scene.ts";
import { startWitness, type Witness } from "./faults/witness.ts";

const page = readFileSync(`${ROOT}docs/gitops.md`, "utf8");
const manifests = [...page.matchAll(/^```yaml\n(.*?)^```/gms)].map(([, text]) => load(text));
const shown = (kind) => manifests.find((manifest) => manifest.kind === kind);

/** What each tool makes of each version of an object, with the page's health checks. */
async function verdicts(versions) {
  const lua = shown("ConfigMap").data["resource.customizations.health.baton.dev_Workflow"];
  const [exprs] = shown("Kustomization").spec.healthCheckExprs;
  expect(exprs).toMatchObject({ apiVersion: versions[0].apiVersion, kind: versions[0].kind });
  const input = versions.map((object) => JSON.stringify({ object, lua, exprs })).join("\n");
  return (await outputOf("gitops-health", [], { input }))
    .trim()
    .split("\n")
    .map((line) => JSON.parse(line));
}

const changes = (words) => words.filter((word, place) => word !== words[place - 1]);

describe.skipIf(process.env.CONTEXT).concurrent("the GitOps page", () => {
  const { namespace, submit, control, finished, fresh, until, kube } = useTarget();
  let witness: Witness;
  beforeAll(async () => {
    witness = await startWitness(kube, namespace);
  });
  afterAll(() => witness.stop());

  /** The verdicts on every version that the run has had. */
  async function story(run) {
    const { metadata } = await fresh(run);
    const versions = () => witness.history(run).filter(({ kind }) => kind === "Workflow");
    await until(() => versions().some((version) => version.metadata.resourceVersion === metadata.resourceVersion));
    const all = await verdicts(versions());
    return {
      argo: changes(all.map(({ argo }) => argo)),
      flux: changes(all.map(({ flux }) => flux)),
      messages: all.map(({ message }) => message),
    };
  }

  test("has a Workflow that is kept, and that is healthy once it has succeeded", async () => {
    const input = JSON.stringify(shown("Workflow"));
    const apply = () => kubectl(["-n", namespace, "apply", "--server-side", "-f", "-", "-o", "json"], { input });
    const run = await finished(JSON.parse(await apply()));
    expect(JSON.parse(await apply())).toMatchObject({
      metadata: { uid: run.metadata.uid, generation: 1 },
      spec: { ttl: "never" },
    });
    expect(await story(run)).toMatchObject({
      argo: ["Progressing", "Healthy"],
      flux: ["Unknown", "InProgress", "Current"],
    });
  });

  test("has checks that follow a failure and its retry", async () => {
    const run = await finished(await submit(calling(sh(`${ON_FIRST_ATTEMPT} exit 3; ${ANSWER}`))));
    await finished(await control(run, { retryCount: 1 }));
    expect(await story(run)).toEqual({
      argo: ["Progressing", "Degraded", "Progressing", "Healthy"],
      flux: ["Unknown", "InProgress", "Failed", "InProgress", "Current"],
      messages: expect.arrayContaining([run.status.message]),
    });
  });

  test("has checks that know a suspended run and a cancelled one", async () => {
    const run = await submit({ ...calling(sh(ANSWER)), suspend: true });
    await until(async () => (await fresh(run)).status);
    await finished(await control(run, { cancel: true }));
    expect(await story(run)).toMatchObject({
      argo: ["Progressing", "Suspended", "Progressing", "Degraded"],
      flux: ["Unknown", "InProgress", "Failed"],
    });
  });
});
