import { needsStore } from "../api/bundles.ts";
import type { PlainService } from "../api/computed.ts";
import { canonicalJson, type Json } from "../api/json.ts";
import { ANNOTATION, derivedName, LABEL, MAIN_CONTAINER, sha256, TOKEN_AUDIENCE } from "../api/names.ts";
import { runtimeLanguage } from "../api/programs.ts";
import type { Container, Pod, PodSpec, Runnable } from "../api/resources.ts";
import { runtimeFor } from "../runtime/index.ts";
import type { Settings } from "../settings/settings.ts";
import { interpreterCommand, scriptImage } from "./interpreter.ts";
import { TERMINATION_FILE } from "./result-sources.ts";
import { confine, OUTSIDE_MESHES } from "./sandbox.ts";

/** A service's pod, less what differs from call to call. */
export interface PodTemplate {
  labels: Record<string, string>;
  annotations: Record<string, string>;
  spec: PodSpec;
}

/** A call that is mounted rather than sent: the ConfigMaps that hold it, each with the paths of its keys. */
export interface MountedCall {
  sources: { name: string; items: { key: string; path: string }[] }[];
  framePrefix: string;
}

interface Part {
  env?: Record<string, string>;
  volume?: NonNullable<PodSpec["volumes"]>[number];
  mountPath?: string;
  subPath?: string;
  annotations?: Record<string, string>;
}

export const USER_ID = 65_532;
const SYSTEM_USERS = ["root:x:0:0::/root:/bin/sh", "nobody:x:65534:65534::/nonexistent:/bin/false"];
const CALL_PATH = "/baton/call";
const TOKEN_PATH = "/baton/token";
const HOME_PATH = "/baton/home";
const FILES_PATH = "/baton/files";
const WORKSPACE_PATH = "/workspace";
const WORKSPACE_VOLUME = "baton-workspace";
/** Out of /tmp, which is the script's to fill and to empty. Every container has it, even with a read-only root. */
export const RUNTIME_SCRATCH_PATH = "/dev/shm";
export const PROTOCOL_VERSION = "2";
const PROTOCOL = { [ANNOTATION.protocol]: PROTOCOL_VERSION };
export const CALL_VOLUME = "baton-call";
export const FILES_VOLUME = "baton-files";
export const TOKEN_VOLUME = "baton-token";
export const PASSWD_VOLUME = "baton-passwd";

/** Whether the pod writes `received` and `stopped` frames. A program without the launcher does not, nor a pod of the first release. */
export const acknowledges = ({ metadata }: Pod): boolean => metadata.annotations?.[ANNOTATION.protocol] !== undefined;

export function workspaceClaim({ metadata, spec }: Runnable): string | undefined {
  return (
    spec.workspace && (spec.workspace.claimName ?? derivedName(metadata.name, "workspace", metadata.uid, "workspace"))
  );
}

export interface Workspace {
  claimName: string;
  mountPath: string;
}

export function workspaceOf(root: Runnable): Workspace | undefined {
  const claimName = workspaceClaim(root);
  return claimName ? { claimName, mountPath: root.spec.workspace?.mountPath ?? WORKSPACE_PATH } : undefined;
}

/** Pods with the same hash can stand in for each other. */
export const templateHash = (template: PodTemplate): string => sha256(canonicalJson(template)).slice(0, 32);

const homePart: Part = { env: { HOME: HOME_PATH }, volume: { name: "baton-home", emptyDir: {} }, mountPath: HOME_PATH };

const filesPart: Part = {
  env: { BATON_FILES: FILES_PATH },
  volume: { name: FILES_VOLUME, emptyDir: {} },
  mountPath: FILES_PATH,
};

/** A parent's children may give it files, and a bundle is unpacked. Either goes to /tmp, unless that is read-only. */
function needsFilesVolume(service: PlainService): boolean {
  const isReadOnly = service.pod?.containerSecurityContext?.readOnlyRootFilesystem === true;
  return needsStore(service) || (isReadOnly && (service.children === true || service.script?.bundle !== undefined));
}

/** Compiled packages run on one architecture, and a cluster may have several. */
function nodesForPackages({ script, pod }: PlainService): Pick<PodSpec, "nodeSelector"> {
  const architecture = script?.packages?.platform.split("/")[1];
  return architecture ? { nodeSelector: { "kubernetes.io/arch": architecture, ...pod?.nodeSelector } } : {};
}

const callPart = ({ sources, framePrefix }: MountedCall, isProgram: boolean): Part => ({
  env: { BATON_CALL: CALL_PATH, ...(isProgram && { BATON_ARGS: `${CALL_PATH}/args`, BATON_FRAME: framePrefix }) },
  volume: { name: CALL_VOLUME, projected: { sources: sources.map((configMap) => ({ configMap })) } },
  mountPath: CALL_PATH,
});

const tokenPart = (settings: Settings): Part => ({
  env: { BATON_TOKEN_FILE: `${TOKEN_PATH}/token`, BATON_API: settings.taskApiUrl },
  volume: {
    name: TOKEN_VOLUME,
    projected: {
      sources: [{ serviceAccountToken: { audience: TOKEN_AUDIENCE, expirationSeconds: 3600, path: "token" } }],
    },
  },
  mountPath: TOKEN_PATH,
});

const workspacePart = ({ claimName, mountPath }: Workspace): Part => ({
  env: { BATON_WORKSPACE: mountPath },
  volume: { name: WORKSPACE_VOLUME, persistentVolumeClaim: { claimName } },
  mountPath,
});

/** An author's init container or sidecar gets the same security defaults and workspace as the main container. */
function initContainer(written: Container, security: object, workspace: Workspace | undefined): Container {
  const { volumeMounts = [], env = [] } = written;
  const path = workspace?.mountPath;
  const mounts =
    path && !volumeMounts.some(({ mountPath }) => mountPath === path)
      ? [{ name: WORKSPACE_VOLUME, mountPath: path }]
      : [];
  return {
    // The reason for a failure is then its last lines of output.
    terminationMessagePolicy: "FallbackToLogsOnError",
    ...written,
    env: [...(path ? [{ name: "BATON_WORKSPACE", value: path }] : []), ...env],
    volumeMounts: [...mounts, ...volumeMounts],
    securityContext: { ...security, ...written.securityContext },
  };
}

/** The file comes from an annotation, so it needs no object of its own. A cluster that assigns the ID names it too. */
function userPart(name: string, home: string, ids: { runAsUser?: Json; runAsGroup?: Json }): Part {
  const { runAsUser, runAsGroup = 0 } = ids;
  if (runAsUser === undefined) return { env: { USER: name } };
  const entries = [`${name}:x:${runAsUser}:${runAsGroup}::${home}:/bin/sh`, ...SYSTEM_USERS];
  const fieldRef = { fieldPath: `metadata.annotations['${ANNOTATION.passwd}']` };
  return {
    env: { USER: name },
    annotations: { [ANNOTATION.passwd]: `${entries.join("\n")}\n` },
    volume: { name: PASSWD_VOLUME, downwardAPI: { items: [{ path: "passwd", fieldRef }] } },
    mountPath: "/etc/passwd",
    subPath: "passwd",
  };
}

function program(service: PlainService, mounted: boolean, settings: Settings): Partial<Container> {
  const { script, container } = service;
  if (!script) return { ...container };
  const [image, language] = [scriptImage(script, settings), runtimeLanguage(service)];
  if (!language) return { image, command: interpreterCommand(script) };
  const runtime = runtimeFor(language);
  return {
    image,
    // The kubelet expands $(NAME) and halves $$ in a command.
    command: (mounted ? runtime.mountedCommand : runtime.waitingCommand).map((word) =>
      word.replaceAll("$", () => "$$"),
    ),
    ...(!mounted && { stdin: true }),
  };
}

function workingDirOf(service: PlainService, workspace: string | undefined): string | undefined {
  const { script, container } = service;
  // A stock image starts in /, which is not writable. A runtime moves out of it by itself.
  const home = script?.image || runtimeLanguage(service) ? undefined : HOME_PATH;
  return script ? (script.workingDir ?? workspace ?? home) : container?.workingDir;
}

/** Without `call`, the pod waits for one on its standard input. It then needs no volume, and so starts sooner. */
export function podTemplate(
  service: PlainService,
  settings: Settings,
  shared?: Workspace,
  call?: MountedCall,
): PodTemplate {
  const { labels = {}, annotations = {}, volumes = [], volumeMounts = [], ...podFields } = service.pod ?? {};
  const { securityContext, containerSecurityContext, userName, imageUser, initContainers, ...passedOn } = podFields;
  const { envFrom, imagePullPolicy, ports, livenessProbe, lifecycle, ...placement } = passedOn;
  const security = { allowPrivilegeEscalation: false, ...(!imageUser && { capabilities: { drop: ["ALL"] } }) };
  const workspace = service.sandbox ? undefined : shared;
  const isProgram = runtimeLanguage(service) === undefined;
  const needsHome =
    !service.sandbox && (call !== undefined || isProgram || containerSecurityContext?.readOnlyRootFilesystem === true);
  const { assignIds } = settings.pods;
  const podContext = {
    // Every pod keeps this group, so that pods of different users can share a workspace.
    ...(assignIds && { ...(!imageUser && { runAsUser: USER_ID, runAsGroup: USER_ID }), fsGroup: USER_ID }),
    ...securityContext,
  };
  const ids = { ...podContext, ...containerSecurityContext };
  const ownHome = service.env?.find(({ name }) => name === "HOME")?.value?.match(/^[^:\n$]+$/)?.[0];
  const parts: Part[] = [
    { env: { ...(!imageUser && { USER: "baton", HOME: "/tmp" }), BATON_RESULTS_FILE: TERMINATION_FILE } },
    ...(!isProgram && !service.sandbox ? [{ env: { BATON_SCRATCH: RUNTIME_SCRATCH_PATH } }] : []),
    ...(needsHome ? [imageUser ? { ...homePart, env: {} } : homePart] : []),
    ...(userName ? [userPart(userName, ownHome ?? (needsHome ? HOME_PATH : "/tmp"), ids)] : []),
    ...(call ? [callPart(call, isProgram)] : []),
    ...(service.children || needsStore(service) ? [tokenPart(settings)] : []),
    ...(needsFilesVolume(service) ? [filesPart] : []),
    ...(workspace ? [workspacePart(workspace)] : []),
  ];
  const ownEnv = Object.entries<string>(Object.assign({}, ...parts.map((part) => part.env)))
    .filter(([name]) => !service.env?.some((variable) => variable.name === name))
    .map(([name, value]) => ({ name, value }));
  const ownMounts = parts.flatMap(({ volume, mountPath, subPath }) =>
    volume ? [{ name: volume.name, mountPath, subPath }] : [],
  );
  const container = {
    name: MAIN_CONTAINER,
    ...program(service, call !== undefined, settings),
    imagePullPolicy,
    workingDir: workingDirOf(service, workspace?.mountPath),
    env: [...ownEnv, ...(service.env ?? [])],
    envFrom,
    ports,
    livenessProbe,
    lifecycle,
    resources: service.resources ?? settings.pods.resources,
    volumeMounts: [...ownMounts, ...volumeMounts],
    terminationMessagePath: TERMINATION_FILE,
    securityContext: { ...security, ...containerSecurityContext },
  };
  // The user's fragments are plain JSON here; the API server checks them strictly when the pod is created.
  const spec = {
    restartPolicy: "Never",
    enableServiceLinks: false,
    terminationGracePeriodSeconds: 10,
    // As process 1 a program ignores SIGTERM unless it handles it, and a busy one cannot.
    shareProcessNamespace: true,
    ...placement,
    ...nodesForPackages(service),
    automountServiceAccountToken: placement.serviceAccountName !== undefined,
    securityContext: {
      runAsNonRoot: imageUser ? undefined : ids.runAsUser !== 0,
      seccompProfile: { type: "RuntimeDefault" },
      ...podContext,
    },
    volumes: [...parts.flatMap(({ volume }) => volume ?? []), ...volumes],
    initContainers: initContainers?.map((other) => initContainer(other as unknown as Container, security, workspace)),
    containers: [container],
  } as unknown as PodSpec;
  if (service.sandbox) {
    return {
      labels: { ...OUTSIDE_MESHES.labels, [LABEL.sandbox]: "true" },
      annotations: { ...OUTSIDE_MESHES.annotations, ...PROTOCOL },
      spec: confine(spec, settings.sandbox, { assignIds }),
    };
  }
  const ownAnnotations = Object.assign({}, !isProgram && PROTOCOL, ...parts.map((part) => part.annotations));
  return { labels, annotations: { ...annotations, ...ownAnnotations }, spec };
}
