import { durationMs } from "../api/duration.ts";
import { MAIN_CONTAINER } from "../api/names.ts";
import type { PodSpec } from "../api/resources.ts";
import type { Settings } from "../settings/settings.ts";

/** What the launcher in images/sandbox enforces. It gets this as its first argument. */
export interface SandboxLimits {
  memoryMiB: number;
  cpuMillicores: number;
  scratchMiB: number;
  processes: number;
  timeoutSeconds: number;
  outputBytes: number;
}

export const LAUNCHER_PATH = "/opt/baton/launcher";
export const LAUNCHER_COMMAND = ["python3", "-I", "-S", LAUNCHER_PATH];
export const SCRATCH_PATH = "/tmp";
/** Not the user of other pods, because the kernel counts processes by user across a node. */
export const SANDBOX_USER = 64_535;

/** A mesh's proxy could never reach its control plane from a pod with no network, and would hold up its start. */
export const OUTSIDE_MESHES = {
  labels: {
    "sidecar.istio.io/inject": "false",
    "istio.io/dataplane-mode": "none",
    "kuma.io/sidecar-injection": "disabled",
  },
  annotations: { "linkerd.io/inject": "disabled", "consul.hashicorp.com/connect-inject": "false" },
};

/** Variables reach the launcher under this prefix, so that `LD_PRELOAD` and its like cannot act before the guards do. */
const SCRIPT_VARIABLE = "BATON_ENV_";
const LAUNCHER_MIB = 32;
const SCRATCH_VOLUME = "sandbox-scratch";

type Volume = NonNullable<PodSpec["volumes"]>[number];

const holdsCall = ({ projected }: Volume): boolean => projected?.sources?.every(({ configMap }) => configMap) ?? false;

/** The sandboxed form of a script's pod. It is built afresh, so nothing that is not named here can loosen it. */
export function confine(spec: PodSpec, settings: Settings["sandbox"], { assignIds } = { assignIds: true }): PodSpec {
  const [plain] = spec.containers;
  if (!plain?.command) throw new Error("only a script's pod can be sandboxed");
  const { memoryMiB, cpuMillicores, scratchMiB, processes, outputBytes } = settings;
  const timeoutSeconds = durationMs(settings.timeout) / 1000;
  const limits: SandboxLimits = { memoryMiB, cpuMillicores, scratchMiB, processes, timeoutSeconds, outputBytes };
  const callVolumes = (spec.volumes ?? []).filter(holdsCall);
  const callMounts = (plain.volumeMounts ?? []).filter((mount) => callVolumes.some(({ name }) => name === mount.name));
  return {
    restartPolicy: "Never",
    automountServiceAccountToken: false,
    enableServiceLinks: false,
    dnsPolicy: "None",
    dnsConfig: { nameservers: ["127.0.0.1"] },
    terminationGracePeriodSeconds: 1,
    ...(settings.runtimeClassName && { runtimeClassName: settings.runtimeClassName }),
    ...(spec.imagePullSecrets && { imagePullSecrets: spec.imagePullSecrets }),
    securityContext: {
      runAsNonRoot: true,
      ...(assignIds && { runAsUser: SANDBOX_USER, runAsGroup: SANDBOX_USER }),
      seccompProfile: { type: "RuntimeDefault" },
    },
    // In memory, because a write past the size then fails at once; on disk the kubelet would only evict the pod later.
    volumes: [...callVolumes, { name: SCRATCH_VOLUME, emptyDir: { medium: "Memory", sizeLimit: `${scratchMiB}Mi` } }],
    containers: [
      {
        name: MAIN_CONTAINER,
        image: settings.image,
        command: [...LAUNCHER_COMMAND, JSON.stringify(limits), ...plain.command, ...(plain.args ?? [])],
        ...(plain.stdin && { stdin: true }),
        ...(plain.terminationMessagePath && { terminationMessagePath: plain.terminationMessagePath }),
        env: (plain.env ?? [])
          .filter(({ valueFrom }) => !valueFrom)
          .map(({ name, value = "" }) => ({ name: SCRIPT_VARIABLE + name, value })),
        volumeMounts: [
          ...callMounts.map((mount) => ({ ...mount, readOnly: true })),
          ...[SCRATCH_PATH, "/dev/shm"].map((mountPath) => ({ name: SCRATCH_VOLUME, mountPath })),
        ],
        resources: {
          requests: { cpu: "10m", memory: "64Mi" },
          limits: { cpu: `${cpuMillicores}m`, memory: `${memoryMiB + scratchMiB + LAUNCHER_MIB}Mi` },
        },
        securityContext: {
          allowPrivilegeEscalation: false,
          readOnlyRootFilesystem: true,
          capabilities: { drop: ["ALL"] },
        },
      },
    ],
  };
}
