import { expect, test } from "vitest";
import { LABEL } from "../../operator/api/names.ts";
import { helm, kubectl } from "../support/commands.ts";
import { ANSWER, calling, provide, sh, useScene } from "./faults/scene.ts";
import { deployedValues, WAIT } from "./installed.ts";

const { kube, namespace, images, submit, run, succeeded, results, until } = useScene();

const ID = 1_000_650_000;
const VOLUMES = [
  "configMap",
  "csi",
  "downwardAPI",
  "emptyDir",
  "ephemeral",
  "persistentVolumeClaim",
  "projected",
  "secret",
];

/**
 * The part of OpenShift's restricted-v2 that goes beyond the restricted Pod Security level: a pod that names no user or
 * fsGroup gets the first ID of its namespace's range, and one that names an ID outside the range is refused.
 */
function restrictedV2() {
  const shared = { apiVersion: "admissionregistration.k8s.io/v1", metadata: { name: namespace } };
  const matchConstraints = {
    namespaceSelector: { matchLabels: { "kubernetes.io/metadata.name": namespace } },
    resourceRules: [{ apiGroups: [""], apiVersions: ["v1"], operations: ["CREATE"], resources: ["pods"] }],
  };
  const fill = (field) => `${field}: object.spec.?securityContext.?${field}.orValue(${ID})`;
  const expression = `Object{spec: Object.spec{securityContext: Object.spec.securityContext{${fill("runAsUser")}, ${fill("fsGroup")}}}}`;
  const mutations = [{ patchType: "ApplyConfiguration", applyConfiguration: { expression } }];
  const inRange = (id) => `${id} >= ${ID} && ${id} < ${ID + 10_000}`;
  const validations = [
    inRange("object.spec.securityContext.runAsUser"),
    `object.spec.containers.all(c, ${inRange(`c.?securityContext.?runAsUser.orValue(${ID})`)})`,
    `object.spec.securityContext.fsGroup == ${ID}`,
    `object.spec.?volumes.orValue([]).all(v, ${VOLUMES.map((type) => `has(v.${type})`).join(" || ")})`,
  ].map((expression) => ({ expression, message: "unable to validate against any security context constraint" }));
  const policyName = namespace;
  return [
    { ...shared, kind: "MutatingAdmissionPolicy", spec: { matchConstraints, mutations, reinvocationPolicy: "Never" } },
    { ...shared, kind: "MutatingAdmissionPolicyBinding", spec: { policyName } },
    { ...shared, kind: "ValidatingAdmissionPolicy", spec: { matchConstraints, validations } },
    { ...shared, kind: "ValidatingAdmissionPolicyBinding", spec: { policyName, validationActions: ["Deny"] } },
  ];
}

function tryPod(ids) {
  const securityContext = { runAsNonRoot: true, seccompProfile: { type: "RuntimeDefault" }, ...ids };
  const container = { allowPrivilegeEscalation: false, capabilities: { drop: ["ALL"] } };
  const spec = { securityContext, containers: [{ name: "main", image: "any", securityContext: container }] };
  const pod = { apiVersion: "v1", kind: "Pod", metadata: { name: "probe", namespace }, spec };
  return kube.create("Pod", pod, { dryRun: true }).catch(() => undefined);
}

test("with pods.assignIds off, the operator and every kind of pod run under the IDs that the cluster gives", async (test) => {
  await provide(test, ...restrictedV2());
  await until(
    async () => (await tryPod({}))?.spec.securityContext.runAsUser === ID && !(await tryPod({ runAsUser: 1 })),
  );
  expect((await run(calling(sh(ANSWER)))).status.cause).toMatchObject({
    reason: "PodRejected",
    message: expect.stringContaining("security context constraint"),
  });

  const { image, scriptImages, sandbox } = await deployedValues();
  const own = { instance: "assigned", watchNamespaces: [namespace], replicas: 1, pods: { assignIds: false } };
  test.onTestFinished(async () => void (await helm(["uninstall", "baton", "-n", namespace, "--ignore-not-found"])));
  await helm(["install", "baton", "charts/baton", "-n", namespace, "-f", "-", ...WAIT], {
    input: JSON.stringify({ image, scriptImages, sandbox, ...own }),
  });
  expect(await kubectl(["-n", namespace, "exec", "deployment/baton", "--", "id", "-u"])).toBe(`${ID}\n`);

  const python = (source, more) => ({ script: { language: "python", source: `import os\n${source}` }, ...more });
  const services = {
    shell: sh('touch "$HOME/file"; id -u >"$BATON_RESULTS/shell.json"', { returns: ["shell"] }),
    node: { returns: ["node"], script: { language: "node", source: "export default () => process.getuid()" } },
    parent: python('def main(task): return {"parent": os.getuid(), **task.run({"service": "node"})}', {
      children: true,
      returns: ["parent", "node"],
    }),
    sandboxed: python("def main(): return os.getuid()", { sandbox: true, returns: ["sandboxed"] }),
    program: {
      returns: ["program"],
      container: {
        image: images.busybox,
        command: ["sh", "-c", 'cat "$BATON_CALL/call.json" && echo "{\\"program\\": `id -u`}" >"$BATON_RESULTS_FILE"'],
      },
    },
  };
  const chain = ["shell", "parent", "sandboxed", "program"].map((service) => ({ service }));
  const workflow = await submit({ services, chain }, { labels: { [LABEL.instance]: own.instance } });
  await succeeded(workflow);
  expect(await results(workflow)).toEqual({ shell: ID, node: ID, parent: ID, sandboxed: ID, program: ID });
});
