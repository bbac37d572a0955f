import { join } from "node:path";
import { expect, test } from "vitest";
import { explicitKubeconfig, outputOf } from "../support/commands.ts";
import { copyCheckout, installPacked } from "../support/packing.ts";
import { useTarget } from "../support/target.ts";
import { useFolders } from "../unit/cli/files.ts";

const { namespace } = useTarget();
const folderOf = useFolders();

test("the command, installed from a packed file, runs a workflow on the cluster from another folder", async () => {
  const [copy, prefix] = [folderOf({}), folderOf({})];
  await copyCheckout(copy);
  const command = await installPacked(copy, prefix);
  const baton = (...words: string[]) =>
    outputOf(command, ["-n", namespace, ...words], { cwd: prefix, env: { KUBECONFIG: explicitKubeconfig() } });

  const hello = join(prefix, "lib/node_modules/baton-operator/examples/hello.yaml");
  const run = JSON.parse(await baton("submit", "-f", hello, "--sync", "--guests", "Ada", "-o", "json"));
  expect(run).toMatchObject({ id: "hello", results: { message: "HELLO ADA!" } });
  expect(await baton("get", "hello")).toMatch(/greet\[0\] +Succeeded/);
});
