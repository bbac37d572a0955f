import { needsStore } from "../api/bundles.ts";
import { computedFields, type PlainService, replaceComputed } from "../api/computed.ts";
import { fileNames, holdsFiles } from "../api/files.ts";
import type { JsonObject } from "../api/json.ts";
import type { Path } from "../api/problems.ts";
import { canStartAhead, canWaitForCall, isProgramInput, needsLauncher } from "../api/programs.ts";
import type { Container, Service } from "../api/resources.ts";
import type { ComputedService } from "../engine/computed-service.ts";
import type { Settings } from "../settings/settings.ts";
import { textFileOf } from "./call.ts";
import { fileInputs } from "./file-inputs.ts";
import { addLauncher } from "./launcher.ts";
import { resultSources } from "./result-sources.ts";
import { CALL_VOLUME, type MountedCall, type PodTemplate, podTemplate, type Workspace } from "./template.ts";

// How computed values, params' files and the launcher enter a pod. The contract is docs/pod-protocol.md.

/** Marks a pod whose token is only for the store, so that a local run does not take it for a parent. */
export const FILES_ONLY_ANNOTATION = "baton.dev/files-only";

function markedTemplate(...given: Parameters<typeof podTemplate>): PodTemplate {
  const [[service], template] = [given, podTemplate(...given)];
  if (needsStore(service) && !service.children) template.annotations[FILES_ONLY_ANNOTATION] = "true";
  return template;
}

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
  const places = {
    sources: resultSources(service as PlainService),
    ...(fileNames(service.params).length > 0 && { inputs: fileInputs(service as PlainService) }),
  } as unknown as JsonObject;
  if (mounted) return places;
  const variables = [...computedFields(service)].map(
    ([[field, at]]) => field === "env" && service.env?.[Number(at)]?.name,
  );
  const unset = variables.filter((name, value): name is string => Boolean(name) && values[value]?.length === 0);
  // As in a Pod, a reference to a variable that is not set stays as it was written.
  return {
    ...places,
    unset,
    values: values.map((words, at) => (variables[at] && words.length === 0 ? [`$(${variables[at]})`] : words)),
  };
}

/** Without a launcher's image there is nothing in a program's pod to wait for a call. */
export const takesCallByAttach = (service: Service, { launcher }: Settings): boolean =>
  canWaitForCall(service) && (launcher.image !== "" || !needsLauncher(service));

export const canBeWarm = (service: Service, settings: Settings): boolean =>
  canStartAhead(service) && takesCallByAttach(service, settings);

/** A pod that waits for its call. Its spec has placeholders, which the launcher fills in. */
export function waitingTemplate(written: Service, settings: Settings, workspace?: Workspace): PodTemplate {
  const service = withReferences(written, (value) => [`::baton-value:${value}::`]);
  const template = markedTemplate(service, settings, workspace);
  if (needsLauncher(service)) addLauncher(template, service, settings, { mounted: false });
  return template;
}

/** A pod that has its call in ConfigMaps. `valuesName` names the one that holds `valueVariables`, if there are any. */
export function mountedTemplate(
  { service: computed, values, absentFiles }: ComputedService,
  settings: Settings,
  workspace: Workspace | undefined,
  call: MountedCall & { valuesName?: string },
): PodTemplate {
  const service = withReferences(computed, (value) =>
    (values[value] ?? []).map((_, word) => `$(${variableName(value, word)})`),
  );
  const template = markedTemplate(service, settings, workspace, call);
  const [main] = template.spec.containers as [Container];
  if (call.valuesName) main.envFrom = [...(main.envFrom ?? []), { configMapRef: { name: call.valuesName } }];
  const files = new Set(call.sources.flatMap(({ items }) => items.map(({ path }) => path)));
  for (const [name, param] of Object.entries(service.params ?? {})) {
    const [{ path }, subPath] = [param, textFileOf(service, name)];
    if (path && files.has(subPath) && !holdsFiles(param))
      main.volumeMounts?.push({ name: CALL_VOLUME, mountPath: path, subPath, readOnly: true });
  }
  if (needsLauncher(service)) addLauncher(template, service, settings, { mounted: true, absentFiles });
  return template;
}
