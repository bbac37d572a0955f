import { helm, kubectl } from "../support/commands.ts";

/** The release that `make deploy` installs. */
export const RELEASE = ["baton", "--namespace", "baton-system"];
export const WAIT = ["--wait", "--timeout", "4m"];

/** Its values, which name images that this cluster can run. */
export const deployedValues = async () => JSON.parse(await helm(["get", "values", ...RELEASE, "-o", "json"]));

export const getJson = async (...args) => JSON.parse(await kubectl(["get", ...args, "-o", "json"]));

/** Whether the API server would allow the request, such as `{ verb: "get", resource: "pods", namespace }`. */
export async function isAllowed(kube, user, resourceAttributes) {
  const { status } = await kube.create("SubjectAccessReview", {
    apiVersion: "authorization.k8s.io/v1",
    kind: "SubjectAccessReview",
    metadata: {},
    spec: { user, resourceAttributes },
  });
  return status.allowed;
}

/** The names of the pods of the release. */
export async function operatorPods(kube) {
  const { items } = await kube.list("Pod", {
    namespace: "baton-system",
    labelSelector: "app.kubernetes.io/name=baton",
  });
  return items.map(({ metadata }) => metadata.name);
}

export const accountOf = (namespace) => `system:serviceaccount:${namespace}:baton`;

/** The spec of a run with one short step. */
export const oneStep = {
  chain: [{ service: "answer" }],
  services: {
    answer: { returns: ["answer"], script: { language: "sh", source: 'echo yes >"$BATON_RESULTS/answer"' } },
  },
};
