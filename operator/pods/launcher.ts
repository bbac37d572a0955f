import { hasFiles } from "../api/bundles.ts";
import type { PlainService } from "../api/computed.ts";
import { FILE_ARGS_PATH } from "../api/file-places.ts";
import { ANNOTATION } from "../api/names.ts";
import type { Container } from "../api/resources.ts";
import type { Settings } from "../settings/settings.ts";
import { type FileInput, fileInputs, mountInputs } from "./file-inputs.ts";
import { RESULTS_PATH, resultFolders, resultSources } from "./result-sources.ts";
import { type PodTemplate, PROTOCOL_VERSION } from "./template.ts";

// How the launcher enters a pod. The contract is docs/pod-protocol.md.

export const INSTALLER = "baton-launcher";
const FETCHER = "baton-inputs";
const LAUNCHER_VOLUME = { name: INSTALLER, mountPath: "/baton/launcher" };
const LAUNCHER = `${LAUNCHER_VOLUME.mountPath}/launcher`;
const FETCH_VARIABLES = ["BATON_CALL", "BATON_TOKEN_FILE", "BATON_RESULTS_FILE", "BATON_STORE_SECONDS"];
export const RESULT_VOLUME_PREFIX = "baton-results-";
/** On a local pod, which has no launcher: its `FileInput`s. */
export const INPUTS_ANNOTATION = "baton.dev/file-inputs";

/** It shares the main container's limits, so it adds nothing to the pod's, and satisfies any quota that they do. */
function helper(name: string, image: string | undefined, command: string[], { resources = {} }: Container): Container {
  const basics = (amounts: Record<string, string> = {}): Record<string, string> =>
    Object.fromEntries(Object.entries(amounts).filter(([resource]) => ["cpu", "memory"].includes(resource)));
  return {
    name,
    image,
    command,
    volumeMounts: [LAUNCHER_VOLUME],
    resources: { requests: basics(resources.requests), limits: basics(resources.limits) },
    terminationMessagePolicy: "FallbackToLogsOnError",
    securityContext: { allowPrivilegeEscalation: false, readOnlyRootFilesystem: true, capabilities: { drop: ["ALL"] } },
  };
}

/** Has a helper fetch inputs, as the main container's user. `before` is that container without the inputs' mounts. */
function fetching(container: Container, before: Container, inputs: readonly FileInput[]): Container {
  // The kubelet expands $(NAME) and halves $$ in a command.
  const places = inputs.map(({ name, path }) => `${name}=${path}`.replaceAll("$", () => "$$"));
  return {
    ...container,
    command: [...(container.command ?? []), "fetch", ...places],
    env: before.env?.filter(({ name }) => FETCH_VARIABLES.includes(name)),
    volumeMounts: [LAUNCHER_VOLUME, ...(before.volumeMounts ?? [])],
    securityContext: { ...before.securityContext, readOnlyRootFilesystem: true },
  };
}

function helpers(service: PlainService, before: Container, inputs: FileInput[], image: string, hasUser: boolean) {
  const install = ["/bin/launcher", "install", LAUNCHER, ...(hasFiles(service) ? ["roots"] : [])];
  const installer = helper(INSTALLER, image, install, before);
  const early = inputs.filter((input) => input.early);
  if (early.length === 0) return [installer];
  if (hasUser) return [fetching(installer, before, early)];
  // The files must belong to the image's own user, whom only a container of that image can be.
  const fetcher = { ...helper(FETCHER, before.image, [LAUNCHER], before), imagePullPolicy: before.imagePullPolicy };
  return [installer, fetching(fetcher, before, early)];
}

/** Changes the template so that the program gets its files, and its results are picked up. */
export function addLauncher(
  { spec, annotations }: PodTemplate,
  service: PlainService,
  settings: Settings,
  { mounted, absentFiles = [] }: { mounted: boolean; absentFiles?: string[] },
): void {
  const [main] = spec.containers as [Container];
  const addVolume = (mount: { name: string; mountPath: string }): void => {
    spec.volumes = [...(spec.volumes ?? []), { name: mount.name, emptyDir: {} }];
    main.volumeMounts = [...(main.volumeMounts ?? []), mount];
  };
  const addVariables = (variables: Record<string, string>): void => {
    const others = main.env?.filter(({ name }) => name !== "BATON_ARGS" || !variables.BATON_ARGS) ?? [];
    main.env = [...Object.entries(variables).map(([name, value]) => ({ name, value })), ...others];
  };
  const [before, declared] = [{ ...main }, fileInputs(service)];
  const given = declared.filter(({ name }) => !absentFiles.includes(name));
  const inputs = given.length > 0 ? mountInputs(spec, given) : [];
  const sources = resultSources(service);
  const user = main.securityContext?.runAsUser ?? spec.securityContext?.runAsUser;
  const folders = resultFolders(sources, main, user === 0 || (user === undefined && settings.pods.assignIds));
  for (const [index, mountPath] of folders.entries()) addVolume({ name: RESULT_VOLUME_PREFIX + index, mountPath });
  if (folders.includes(RESULTS_PATH)) addVariables({ BATON_RESULTS: RESULTS_PATH });
  const call = `${LAUNCHER_VOLUME.mountPath}/call`;
  if (!mounted) addVariables({ BATON_CALL: call, BATON_ARGS: `${call}/args` });
  if (declared.length > 0) addVariables({ BATON_ARGS: FILE_ARGS_PATH });
  if (!settings.launcher.image) {
    annotations[ANNOTATION.resultSources] = JSON.stringify(sources);
    if (declared.length > 0) {
      const placed = declared.map((input) => inputs.find(({ name }) => name === input.name) ?? input);
      annotations[INPUTS_ANNOTATION] = JSON.stringify(placed);
    }
    return;
  }
  annotations[ANNOTATION.protocol] = PROTOCOL_VERSION;
  addVolume(LAUNCHER_VOLUME);
  Object.assign(
    main,
    { command: [LAUNCHER, mounted ? "mount" : "attach", ...(main.command ?? [])] },
    !mounted && { stdin: true },
  );
  const own = helpers(service, before, inputs, settings.launcher.image, user !== undefined);
  spec.initContainers = [...own, ...(spec.initContainers ?? [])];
}
