import { describe, expect, it } from "vitest";
import { ANSWER, calling, endings, provide, sh, useScene } from "./faults/scene.ts";

describe("an injected init container", () => {
  const { kube, namespace, images, submit, finished, succeeded, tasks, until } = useScene();
  const agent = `Object.spec.initContainers{
    name: "secret-agent", image: object.metadata.?annotations[?"agent-image"].orValue("${images.busybox}"),
    imagePullPolicy: "Never", command: ["sh", "-c", "exit 2"],
    securityContext: Object.spec.initContainers.securityContext{
      allowPrivilegeEscalation: false, capabilities: Object.spec.initContainers.securityContext.capabilities{drop: ["ALL"]}
    }}`;
  // It passes over the pods that Istio's and Linkerd's injectors would.
  const spec = {
    reinvocationPolicy: "Never",
    matchConstraints: {
      namespaceSelector: { matchLabels: { "kubernetes.io/metadata.name": namespace } },
      resourceRules: [{ apiGroups: [""], apiVersions: ["v1"], operations: ["CREATE"], resources: ["pods"] }],
    },
    matchConditions: [
      {
        name: "in-a-mesh",
        expression: `object.metadata.?labels[?"sidecar.istio.io/inject"].orValue("") != "false" ||
          object.metadata.?annotations[?"linkerd.io/inject"].orValue("") != "disabled"`,
      },
    ],
    mutations: [
      {
        patchType: "JSONPatch",
        jsonPatch: { expression: `[JSONPatch{op: "add", path: "/spec/initContainers", value: [${agent}]}]` },
      },
    ],
  };
  const shared = { apiVersion: "admissionregistration.k8s.io/v1", metadata: { name: namespace } };
  const securityContext = { allowPrivilegeEscalation: false, capabilities: { drop: ["ALL"] } };
  const probe = {
    apiVersion: "v1",
    kind: "Pod",
    metadata: { name: "probe", namespace },
    spec: {
      securityContext: { runAsNonRoot: true, seccompProfile: { type: "RuntimeDefault" } },
      containers: [{ name: "main", image: "any", securityContext }],
    },
  };

  it("is named when it fails or cannot start, and stays out of the sandbox", async (test) => {
    await provide(
      test,
      { ...shared, kind: "MutatingAdmissionPolicy", spec },
      { ...shared, kind: "MutatingAdmissionPolicyBinding", spec: { policyName: namespace } },
    );
    await until(async () => (await kube.create("Pod", probe, { dryRun: true })).spec.initContainers);
    const failing = await submit(calling(sh(ANSWER, { retry: { limit: 1 } })));
    const absent = await submit(calling(sh(ANSWER, { pod: { annotations: { "agent-image": "localhost/absent:1" } } })));
    await succeeded(await submit(calling(sh(ANSWER, { sandbox: true }))));

    expect((await finished(failing)).status.cause.message).toContain(
      "init container secret-agent failed with exit code 2",
    );
    expect(endings((await tasks(failing))[0])).toEqual(["StartError", "StartError"]);
    expect((await finished(absent)).status.cause).toMatchObject({
      reason: "ErrImageNeverPull",
      message: expect.stringMatching(/init container secret-agent: .*localhost\/absent:1/),
    });
  });
});
