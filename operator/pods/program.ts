import { computedFields, type PlainService, replaceComputed } from "../api/computed.ts";
import type { JsonObject } from "../api/json.ts";
import { ANNOTATION } from "../api/names.ts";
import type { Path } from "../api/problems.ts";
import { canStartAhead, canWaitForCall, isProgramInput, needsLauncher } from "../api/programs.ts";
import type { Container, Service } from "../api/resources.ts";
import type { ComputedService } from "../engine/computed-service.ts";
import type { Settings } from "../settings/settings.ts";
import { textFileOf } from "./call.ts";
import { RESULTS_PATH, resultFolders, resultSources } from "./result-sources.ts";
import {
  CALL_VOLUME,
  type MountedCall,
  type PodTemplate,
  PROTOCOL_VERSION,
  podTemplate,
  type Workspace,
} from "./template.ts";

// How computed values, params' files and the launcher enter a pod. The contract is docs/pod-protocol.md.

const LAUNCHER_VOLUME = { name: "baton-launcher", mountPath: "/baton/launcher" };
const LAUNCHER = `${LAUNCHER_VOLUME.mountPath}/launcher`;
export const RESULT_VOLUME_PREFIX = "baton-results-";

const variableName = (value: number, word: number): string => `BATON_VALUE_${value}_${word}`;

/** What a mounted call's pod takes as variables. The kubelet expands each reference to one once, and no further. */
export const valueVariables = ({ values }: ComputedService): Map<string, string> =>
  new Map(values.flatMap((words, value) => words.map((text, word) => [variableName(value, word), text] as const)));

/** Puts `refer`'s words in the place of each computed word and variable. */
function withReferences(service: Service, refer: (value: number) => string[]): PlainService {
  let next = 0;
  const isWholeList = (path: Path): boolean => path.length === 2;
  const referring = replaceComputed(service, (path) => {
    // Only a pod that is started ahead has another field left, its semaphore's name, and has no use for it.
    const words = isProgramInput(path) ? refer(next++) : [];
    return isWholeList(path) && isProgramInput(path) ? [words] : words;
  }) as PlainService;
  const isUnset = (at: number): boolean =>
    service.env?.[at]?.value !== undefined && referring.env?.[at]?.value === undefined;
  return { ...referring, env: referring.env?.filter((_, at) => !isUnset(at)) };
}

/** What the launcher needs in `call.json`. A mounted call's values come through the kubelet instead. */
export function launcherFields({ service, values }: ComputedService, mounted: boolean): JsonObject {
  if (!needsLauncher(service)) return {};
  const sources = resultSources(service as PlainService) as unknown as JsonObject[];
  if (mounted) return { sources };
  const variables = [...computedFields(service)].map(
    ([[field, at]]) => field === "env" && service.env?.[Number(at)]?.name,
  );
  const unset = variables.filter((name, value): name is string => Boolean(name) && values[value]?.length === 0);
  // As in a Pod, a reference to a variable that is not set stays as it was written.
  return {
    sources,
    unset,
    values: values.map((words, at) => (variables[at] && words.length === 0 ? [`$(${variables[at]})`] : words)),
  };
}

/** It shares the main container's limits, so it adds nothing to the pod's, and satisfies any quota that they do. */
function installer({ resources = {} }: Container, { launcher }: Settings): Container {
  const basics = (amounts: Record<string, string> = {}): Record<string, string> =>
    Object.fromEntries(Object.entries(amounts).filter(([name]) => ["cpu", "memory"].includes(name)));
  return {
    name: LAUNCHER_VOLUME.name,
    image: launcher.image,
    command: ["/bin/launcher", "install", LAUNCHER],
    volumeMounts: [LAUNCHER_VOLUME],
    resources: { requests: basics(resources.requests), limits: basics(resources.limits) },
    terminationMessagePolicy: "FallbackToLogsOnError",
    securityContext: { allowPrivilegeEscalation: false, readOnlyRootFilesystem: true, capabilities: { drop: ["ALL"] } },
  };
}

/** Changes the template so that the program's results are picked up. */
function addLauncher(
  { spec, annotations }: PodTemplate,
  service: PlainService,
  settings: Settings,
  mounted: boolean,
): void {
  const [main] = spec.containers as [Container];
  const addVolume = (mount: { name: string; mountPath: string }): void => {
    spec.volumes = [...(spec.volumes ?? []), { name: mount.name, emptyDir: {} }];
    main.volumeMounts = [...(main.volumeMounts ?? []), mount];
  };
  const addVariables = (variables: Record<string, string>): void => {
    main.env = [...Object.entries(variables).map(([name, value]) => ({ name, value })), ...(main.env ?? [])];
  };
  const sources = resultSources(service);
  const user = main.securityContext?.runAsUser ?? spec.securityContext?.runAsUser;
  const folders = resultFolders(sources, main, user === 0 || (user === undefined && settings.pods.assignIds));
  for (const [index, mountPath] of folders.entries()) addVolume({ name: RESULT_VOLUME_PREFIX + index, mountPath });
  if (folders.includes(RESULTS_PATH)) addVariables({ BATON_RESULTS: RESULTS_PATH });
  if (!settings.launcher.image) {
    annotations[ANNOTATION.resultSources] = JSON.stringify(sources);
    return;
  }
  annotations[ANNOTATION.protocol] = PROTOCOL_VERSION;
  addVolume(LAUNCHER_VOLUME);
  const call = `${LAUNCHER_VOLUME.mountPath}/call`;
  if (!mounted) addVariables({ BATON_CALL: call, BATON_ARGS: `${call}/args` });
  Object.assign(
    main,
    { command: [LAUNCHER, mounted ? "mount" : "attach", ...(main.command ?? [])] },
    !mounted && { stdin: true },
  );
  spec.initContainers = [installer(main, settings), ...(spec.initContainers ?? [])];
}

/** Without a launcher's image there is nothing in a program's pod to wait for a call. */
export const takesCallByAttach = (service: Service, { launcher }: Settings): boolean =>
  canWaitForCall(service) && (launcher.image !== "" || !needsLauncher(service));

export const canBeWarm = (service: Service, settings: Settings): boolean =>
  canStartAhead(service) && takesCallByAttach(service, settings);

/** A pod that waits for its call. Its spec has placeholders, which the launcher fills in. */
export function waitingTemplate(written: Service, settings: Settings, workspace?: Workspace): PodTemplate {
  const service = withReferences(written, (value) => [`::baton-value:${value}::`]);
  const template = podTemplate(service, settings, workspace);
  if (needsLauncher(service)) addLauncher(template, service, settings, false);
  return template;
}

/** A pod that has its call in ConfigMaps. `valuesName` names the one that holds `valueVariables`, if there are any. */
export function mountedTemplate(
  { service: computed, values }: ComputedService,
  settings: Settings,
  workspace: Workspace | undefined,
  call: MountedCall & { valuesName?: string },
): PodTemplate {
  const service = withReferences(computed, (value) =>
    (values[value] ?? []).map((_, word) => `$(${variableName(value, word)})`),
  );
  const template = podTemplate(service, settings, workspace, call);
  const [main] = template.spec.containers as [Container];
  if (call.valuesName) main.envFrom = [...(main.envFrom ?? []), { configMapRef: { name: call.valuesName } }];
  const files = new Set(call.sources.flatMap(({ items }) => items.map(({ path }) => path)));
  for (const [name, { path }] of Object.entries(service.params ?? {})) {
    const subPath = textFileOf(service, name);
    if (path && files.has(subPath))
      main.volumeMounts?.push({ name: CALL_VOLUME, mountPath: path, subPath, readOnly: true });
  }
  if (needsLauncher(service)) addLauncher(template, service, settings, true);
  return template;
}
