// docs/how-to/projects.md runs the sales example, with pandas, on the cluster.
import { randomBytes } from "node:crypto";
import { join } from "node:path";
import { expect, test } from "vitest";
import { baton, kubectl } from "../support/commands.ts";
import { useTarget } from "../support/target.ts";
import { makeWheel } from "../support/wheels.ts";
import { useFolders } from "../unit/cli/files.ts";

const { kube, namespace, run, results } = useTarget();
const folderOf = useFolders();

const PIPELINE = `import subprocess, sys
from pathlib import Path

import shout
from baton import service

@service(returns="seen")
def look() -> list[object]:
    inherited = subprocess.check_output([sys.executable, "-c", "import shout; print(shout.VERSION)"], text=True)
    return [shout.VERSION, inherited.strip(), Path(shout.__cached__).exists(), Path(__file__).with_name("model.bin").stat().st_size]
`;

/** Someone with the edit role, who may not list nodes. */
async function editorsKubeconfig(): Promise<string> {
  await kubectl(["-n", namespace, "create", "serviceaccount", "editor"]);
  await kubectl([
    "-n",
    namespace,
    "create",
    "rolebinding",
    "editor",
    "--clusterrole=edit",
    `--serviceaccount=${namespace}:editor`,
  ]);
  const token = (await kubectl(["-n", namespace, "create", "token", "editor"])).trim();
  const config = JSON.parse(await kubectl(["config", "view", "--raw", "--minify", "--flatten", "-o", "json"]));
  config.users[0].user = { token };
  config.contexts[0].context.namespace = namespace;
  return join(folderOf({ kubeconfig: config }), "kubeconfig");
}

test("an editor pushes a project, kubectl applies it, and a Workflow calls it", async () => {
  const cwd = folderOf({
    "pipeline.py": PIPELINE,
    "model.bin": randomBytes(800_000),
    "requirements.txt": "--no-index\n--find-links wheels\nshout\n",
  });
  await makeWheel(join(cwd, "wheels"), { name: "shout", version: "1.0" });
  const env = { KUBECONFIG: await editorsKubeconfig() };
  const apply = async (...words: string[]) => {
    const rendered = await baton(["render", "pipeline.py", ...words], { cwd, env });
    expect(rendered.code, rendered.stderr).toBe(0);
    await kubectl(["apply", "--server-side", "-f", "-"], { input: rendered.stdout, env });
    return rendered;
  };
  const call = () => run({ libraries: ["pipeline"], chain: [{ service: "look" }] });

  const unpushed = await apply();
  expect((await call()).status).toMatchObject({ phase: "Failed", reason: "NotPushed" });

  const pushed = await apply("--push");
  expect(pushed.stdout).toBe(unpushed.stdout);
  expect(pushed.stderr).toMatch(/Uploading the packages[\s\S]*Uploading a bundle .* model\.bin/);
  expect(await results(await call())).toEqual({ seen: ["1.0", "1.0", true, 800_000] });

  const names = async () => (await kube.list("ConfigMap", { namespace, labelSelector: "baton.dev/role=file" })).items;
  const before = await names();
  expect((await apply("--push")).stderr).not.toMatch(/Resolving|Installing|Uploading|Asking/);
  expect(await names()).toEqual(before);

  const refused = await baton(["submit", "-f", "pipeline.py", "--chain", "look", "--pod-python", "3.8"], { cwd, env });
  expect([refused.code, refused.stderr]).toEqual([2, expect.stringMatching(/has Python 3\.\d+, not 3\.8/)]);

  await apply("--push", "--pod-python", "3.8", "--pod-platform", /platform: (.*)/.exec(pushed.stdout)?.[1] ?? "");
  expect((await call()).status?.cause).toMatchObject({
    reason: "PackagesMismatch",
    message: expect.stringMatching(/for Python 3\.8 .* render again with --pod-python 3\.\d+/),
  });
}, 120_000);
