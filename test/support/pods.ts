import { text } from "node:stream/consumers";
import type { Container, Draft, Metadata, Pod, PodSpec } from "../../operator/api/resources.ts";
import type { Kube, LogOptions } from "../../operator/kube/port.ts";
import { images } from "./target.ts";
import { until } from "./until.ts";

export interface PodParts {
  container?: Partial<Container>;
  spec?: Partial<PodSpec>;
  metadata?: Partial<Metadata>;
}

/** Bare pods that run a shell script, for tests of a node rather than of the operator. */
export function barePods(kube: Kube, namespace: string) {
  const draft = (script: string, { container, spec, metadata }: PodParts = {}): Draft<Pod> => ({
    apiVersion: "v1",
    kind: "Pod",
    metadata: { namespace, generateName: "bare-", ...metadata },
    spec: {
      restartPolicy: "Never",
      automountServiceAccountToken: false,
      securityContext: {
        runAsNonRoot: true,
        runAsUser: 1000,
        fsGroup: 1000,
        seccompProfile: { type: "RuntimeDefault" },
      },
      containers: [
        {
          name: "main",
          image: images.busybox,
          command: ["sh", "-c", script],
          securityContext: { allowPrivilegeEscalation: false, capabilities: { drop: ["ALL"] } },
          ...container,
        },
      ],
      ...spec,
    },
  });
  const current = (pod: Pod): Promise<Pod | undefined> => kube.get("Pod", namespace, pod.metadata.name);
  const reach = (pod: Pod, ...phases: string[]): Promise<Pod> =>
    until(() => current(pod).then((now) => phases.includes(now?.status?.phase ?? "") && now), {
      explain: async () => `not ${phases.join(" or ")}: ${JSON.stringify((await current(pod))?.status)}`,
    });
  const create = (script: string, parts?: PodParts): Promise<Pod> => kube.create("Pod", draft(script, parts));
  const log = (pod: Pod, options?: LogOptions): Promise<string> =>
    text(kube.logs(namespace, pod.metadata.name, options));
  return {
    create,
    current,
    reach,
    log,
    start: async (script: string, parts?: PodParts) => reach(await create(script, parts), "Running"),
    run: async (script: string, parts?: PodParts) => reach(await create(script, parts), "Succeeded", "Failed"),
    printed: (pod: Pod, pattern: RegExp) => until(async () => pattern.exec(await log(pod))),
    gone: (pod: Pod) => until(async () => !(await current(pod))),
  };
}

export const terminationOf = (pod: Pod) => pod.status?.containerStatuses?.[0]?.state?.terminated;
