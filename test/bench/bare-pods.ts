import type { Draft, Pod } from "../../operator/api/resources.ts";
import { mainState } from "../../operator/pods/state.ts";
import { ADD_ONE, follow, kube, namespace, PYTHON_IMAGE } from "./rig.ts";

const REPORT = 'import sys\nopen("/dev/termination-log", "w").write(str(main(int(sys.argv[1]))["n"]))';

/** What a bare pod has in addition. */
export interface Extras {
  image?: string;
  /** Defines `main(n)`. */
  source?: string;
  withConfigMap?: boolean;
  /** The security contexts that `restricted` Pod Security asks for, which Baton's pods have. */
  restricted?: boolean;
}

const RESTRICTED = {
  pod: { securityContext: { runAsNonRoot: true, runAsUser: 65_532, seccompProfile: { type: "RuntimeDefault" } } },
  container: { securityContext: { allowPrivilegeEscalation: false, capabilities: { drop: ["ALL"] } } },
};

function barePod(name: string, n: number, extras: Extras): Draft<Pod> {
  const { image = PYTHON_IMAGE, source = ADD_ONE, withConfigMap, restricted } = extras;
  const command = ["python3", "-c", source + REPORT, String(n)];
  const container = { name: "main", image, command, ...(restricted && RESTRICTED.container) };
  return {
    apiVersion: "v1",
    kind: "Pod",
    metadata: { namespace, name },
    spec: {
      restartPolicy: "Never",
      automountServiceAccountToken: false,
      enableServiceLinks: false,
      ...(restricted && RESTRICTED.pod),
      containers: [{ ...container, volumeMounts: withConfigMap ? [{ name: "input", mountPath: "/input" }] : [] }],
      volumes: withConfigMap ? [{ name: "input", configMap: { name } }] : [],
    },
  };
}

/** The floor: one watch, and a pod counts as done when its container is first seen to have ended. Answers in seconds. */
export async function timeBarePods(
  work: (addOne: (n: number) => Promise<number>) => Promise<void>,
  extras: Extras = {},
): Promise<number> {
  const waiting = new Map<string, (n: number) => void>();
  const watch = await follow("Pod", (pod) => {
    const { terminated } = mainState(pod);
    if (terminated) waiting.get(pod.metadata.name)?.(Number(terminated.message));
  });
  const began = performance.now();
  await work(async (n) => {
    const name = `bare-${crypto.randomUUID().slice(0, 8)}`;
    const answer = new Promise<number>((resolve) => waiting.set(name, resolve));
    if (extras.withConfigMap) {
      await kube.create("ConfigMap", {
        apiVersion: "v1",
        kind: "ConfigMap",
        metadata: { namespace, name },
        immutable: true,
        data: { n: String(n) },
      });
    }
    await kube.create("Pod", barePod(name, n, extras));
    return answer;
  });
  const seconds = (performance.now() - began) / 1000;
  await watch.stop();
  return seconds;
}
