import { loadAll } from "js-yaml";
import { expect, test } from "vitest";
import { outputOf } from "../support/commands.ts";

async function render(enabled: boolean, version = "1.30.0-eks-1") {
  const values = ["--set", `crds.install=false,triggers.enabled=${enabled}`];
  const text = await outputOf("helm", ["template", "baton", "charts/baton", "--kube-version", version, ...values]);
  const objects = loadAll(text).filter(Boolean);
  return {
    ofTriggers: objects.filter(({ metadata }) => metadata.name.endsWith("triggers")).map(({ kind }) => kind),
    hasPort: text.includes("containerPort: 8083"),
    secretRules: objects.flatMap(({ rules = [] }) => rules).filter(({ resources }) => resources.includes("secrets")),
  };
}

const POLICY = ["ValidatingAdmissionPolicy", "ValidatingAdmissionPolicyBinding"];

test.concurrent("triggers get a port and a Service only when on, and never a right to Secrets", async () => {
  expect(await render(false)).toEqual({ ofTriggers: POLICY, hasPort: false, secretRules: [] });
  expect(await render(true)).toEqual({ ofTriggers: ["Service", ...POLICY], hasPort: true, secretRules: [] });
});

test.concurrent("a cluster that cannot check a Trigger's author gets Baton without triggers", async () => {
  expect((await render(false, "1.29.9")).ofTriggers).toEqual([]);
  await expect(render(true, "1.29.9")).rejects.toThrow("triggers.enabled needs Kubernetes 1.30 or later");
});
