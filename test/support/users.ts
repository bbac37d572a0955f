import { writeFileSync } from "node:fs";
import { kubectl } from "./commands.ts";
import { until } from "./until.ts";

/** Makes a user with one of the chart's roles in a namespace, and nothing else. Writes a kubeconfig, and returns the token. */
export async function addUser(namespace: string, role: string, kubeconfig: string): Promise<string> {
  const selector = `rbac.authorization.k8s.io/aggregate-to-${role}=true,app.kubernetes.io/instance=baton`;
  const clusterRole = await kubectl(["get", "clusterroles", "-l", selector, "-o=jsonpath={.items[0].metadata.name}"]);
  const create = (...words: string[]) => kubectl(["-n", namespace, "create", ...words]);
  await create("serviceaccount", role);
  await create("rolebinding", role, `--clusterrole=${clusterRole}`, `--serviceaccount=${namespace}:${role}`);
  const config = JSON.parse(await kubectl(["config", "view", "--minify", "--flatten", "-o=json"]));
  const token = (await create("token", role)).trim();
  config.users[0].user = { token };
  writeFileSync(kubeconfig, JSON.stringify(config));
  await until(() =>
    kubectl(["--kubeconfig", kubeconfig, "-n", namespace, "auth", "can-i", "get", "bwf"]).catch(() => false),
  );
  return token;
}
