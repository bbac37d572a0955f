import { mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { isDeepStrictEqual } from "node:util";
import { afterAll, beforeAll, describe, expect, test } from "vitest";
import { LABEL } from "../../operator/api/names.ts";
import { baton, helm, kubectl, outputOf, ROOT } from "../support/commands.ts";
import { images, useTarget } from "../support/target.ts";
import { openGate } from "./faults/gates.ts";
import { ANSWER, calling, endings, ON_FIRST_ATTEMPT, sh } from "./faults/scene.ts";
import { deployedValues, getJson, operatorPods, RELEASE, WAIT } from "./installed.ts";

// Everything here that the first release runs must stay as that release would accept it.
const GATE = "until [ -e /tmp/go ]; do sleep 0.2; done";
const script = (language, source, more = {}) => ({ returns: ["answer"], script: { language, source }, ...more });
const python = (last, more?) =>
  script(
    "python",
    `import os, time\ndef main(task):\n  while not os.path.exists("/tmp/go"): time.sleep(0.2)\n  ${last}`,
    more,
  );
const stamp = sh('echo stamping; mktemp -u XXXXXXXXXX >"$BATON_RESULTS/answer"', { cache: { maxAge: "1h" } });
const double = script("node", "export default ({ n }) => n * 2", { params: { n: {} } });

const FINISHED = {
  stamped: calling(stamp),
  wide: { services: { double }, chain: [{ service: "double", forEach: { item: "n", in: [1, 2] } }] },
  failed: {
    services: { first: sh(ANSWER), second: sh(`${ON_FIRST_ATTEMPT} exit 3; echo again >"$BATON_RESULTS/answer"`) },
    chain: [{ service: "first" }, { service: "second" }],
  },
};

/** Each has one pod at the gate during the upgrade. */
const UNDER_WAY = {
  warm: {
    warm: { ahead: 1 },
    services: { wait: sh(`${GATE}; echo 21 >"$BATON_RESULTS/n.json"`, { returns: ["n"] }), double },
    chain: [{ service: "wait" }, { service: "double" }],
  },
  parent: {
    services: {
      parent: python('return task.run({"service": "double", "args": {"n": 4}})', { children: true }),
      double,
    },
    chain: [{ service: "parent" }],
  },
  container: calling({
    returns: ["answer"],
    container: {
      image: images.busybox,
      command: ["sh", "-c", `${GATE}; echo '{"answer": "mounted"}' >"$BATON_RESULTS_FILE"`],
    },
  }),
  failing: calling(python('raise ValueError("after the upgrade")')),
};
const APPROVAL = {
  services: { double },
  chain: [{ name: "ask", approval: { params: { n: { type: "integer" } } } }, { service: "double" }],
};

const each = async (specs, act) =>
  Object.fromEntries(
    await Promise.all(Object.entries(specs).map(async ([name, spec]) => [name, await act(spec, name)])),
  );

const APPLY = ["apply", "--server-side", "--force-conflicts", "--field-manager=helm"];

/** The steps of docs/install.md that give existing CRDs to a release. */
async function handOverCrds(tree) {
  const crds = ["-f", join(tree, "crds")];
  await kubectl([...APPLY, ...crds]);
  await kubectl(["label", "--overwrite", ...crds, "app.kubernetes.io/managed-by=Helm"]);
  const owner = ["meta.helm.sh/release-name=baton", "meta.helm.sh/release-namespace=baton-system"];
  await kubectl(["annotate", "--overwrite", ...crds, ...owner]);
}

async function expectCrdsOf(tree) {
  const crds = ["-f", join(tree, "crds")];
  const versions = ({ items }) => items.map(({ spec }) => spec.versions);
  // A dry run gives the files as the API server would store them, without their empty fields.
  const wanted = JSON.parse(await kubectl([...APPLY, ...crds, "--dry-run=server", "-o", "json"]));
  expect(isDeepStrictEqual(versions(await getJson(...crds)), versions(wanted)), `the CRDs are those of ${tree}`).toBe(
    true,
  );
}

describe.skipIf(process.env.CONTEXT)("the first release", () => {
  let [first, deployed] = ["", undefined];

  beforeAll(async () => {
    first = mkdtempSync(join(tmpdir(), "baton-first-release-"));
    await outputOf("test/cluster/first-release.sh", [first]);
    deployed = await deployedValues();
  });
  afterAll(async () => {
    rmSync(first, { recursive: true });
    if (!deployed) return;
    await handOverCrds(ROOT);
    // Helm 4 would go on without server-side apply in a release that Helm 3 made, and then refuse --force-conflicts.
    await helm(
      [
        "upgrade",
        "--install",
        ...RELEASE,
        "charts/baton",
        "-f",
        "-",
        "--server-side=true",
        "--force-conflicts",
        ...WAIT,
      ],
      {
        input: JSON.stringify(deployed),
      },
    );
  });

  describe.each([
    ["helm3", "v3."],
    ["helm", "v4."],
  ])("installed with %s", (program, version) => {
    const { kube, namespace, submit, finished, fresh, results, tasks, until } = useTarget();
    const cli = async (...args) => {
      const { code, stdout, stderr } = await baton([...args, "-n", namespace]);
      expect(code, stderr).toBe(0);
      return stdout;
    };

    async function upgrade(...flags) {
      const before = await operatorPods(kube);
      await outputOf(program, ["upgrade", ...RELEASE, "charts/baton", "--reset-then-reuse-values", ...flags, ...WAIT]);
      await until(async () => !(await operatorPods(kube)).some((name) => before.includes(name)));
    }

    const podAtGate = async (run) => {
      const started = async () => (await tasks(run))[0]?.status?.attempts?.find(({ startedAt }) => startedAt);
      return (await until(started)).pod;
    };

    test("is upgraded under its runs, both finished and under way", async () => {
      expect(await outputOf(program, ["version", "--short"])).toContain(version);
      await helm(["uninstall", ...RELEASE, "--ignore-not-found", ...WAIT]);
      await until(async () => (await operatorPods(kube)).length === 0);
      // Deleting the CRDs would upset the garbage collector for the tests that follow, so they are put back instead.
      await handOverCrds(first);
      const values = ["values", "stand-ins"].flatMap((name) => ["-f", join(first, `test/cluster/${name}.yaml`)]);
      const image = "--set=image.repository=localhost/baton,image.tag=first-release";
      // The sandbox's image is part of every cache key, so it is the same before and after.
      const sandbox = `--set=sandbox.image=${deployed.sandbox.image}`;
      await outputOf(program, ["install", ...RELEASE, join(first, "charts/baton"), ...values, image, sandbox, ...WAIT]);
      await expectCrdsOf(first);

      const going = await each(UNDER_WAY, (spec, name) => submit(spec, { name }));
      const asking = await submit(APPROVAL, { name: "asking" });
      const done = await each(FINISHED, async (spec, name) => finished(await submit(spec, { name })));
      expect(Object.values(done).map(({ status }) => status.phase)).toEqual(["Succeeded", "Succeeded", "Failed"]);
      const gates = await Promise.all(Object.values(going).map(podAtGate));

      await upgrade(
        `--set-string=image.tag=${deployed.image.tag},launcher.image=${deployed.launcher.image}`,
        "--set=runs.historyDelay=0s",
      );
      await expectCrdsOf(ROOT);

      await Promise.all(gates.map((pod) => openGate(namespace, pod, "/tmp/go")));
      await cli("approve", "asking", "--n", "5");
      expect(await each({ ...going, asking }, async (run) => (await finished(run)).status)).toMatchObject({
        warm: { phase: "Succeeded", results: { answer: 42 } },
        parent: { phase: "Succeeded", results: { answer: 8 } },
        container: { phase: "Succeeded", results: { answer: "mounted" } },
        failing: { phase: "Failed", message: expect.stringContaining("failed: after the upgrade") },
        asking: { phase: "Succeeded", results: { answer: 10 } },
      });
      for (const run of Object.values(going)) {
        for (const task of await tasks(run)) expect(endings(task), task.metadata.name).toHaveLength(1);
      }

      // The checks below must hold once the old runs are history, which the operator does not watch.
      const unmarked = `${LABEL.workflow} in (${Object.keys(done)}),!${LABEL.finished}`;
      const watched = () => kubectl(["-n", namespace, "get", "baton,pods", "-l", unmarked, "-o", "name"]);
      await until(
        async () => (await watched()) === "" && (await fresh(done.failed)).metadata.labels?.[LABEL.finished],
        { explain: watched, timeoutMs: 120_000 },
      );
      const listed = await cli("list");
      for (const [name, { status }] of Object.entries(done)) {
        expect(listed).toMatch(new RegExp(`^${name} .*${status.phase}`, "m"));
        expect((await fresh(done[name])).status).toMatchObject(status);
      }
      expect(JSON.parse(await cli("get", "wide", "-o", "json")).results).toEqual({ answer: [2, 4] });
      expect(await cli("logs", "stamped")).toContain("stamping");
      const cached = await finished(await submit(FINISHED.stamped));
      expect(await results(cached)).toEqual(await results(done.stamped));

      expect(await cli("delete", "--phase=Failed", "--older-than=1ms", "--dry-run")).toContain(
        "Would delete failed (Failed)",
      );
      await cli("retry", "failed");
      expect((await finished(done.failed)).status).toMatchObject({ phase: "Succeeded", results: { answer: "again" } });
      expect((await tasks(done.failed)).map((task) => endings(task).length)).toEqual([1, 2]);

      await upgrade("--set=runs.ttl=1s");
      const left = () => kubectl(["-n", namespace, "get", "baton,pods,configmaps", "-l", LABEL.run, "-o", "name"]);
      const runs = () => kubectl(["-n", namespace, "get", "workflows.baton.dev", "-o", "name"]);
      await until(async () => (await runs()) === "", { explain: runs });
      await until(async () => (await left()) === "", { explain: left });
    });
  });
});
