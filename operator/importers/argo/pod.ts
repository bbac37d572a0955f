import { isJsonObject, type Json, type JsonObject } from "../../api/json.ts";
import { MAIN_CONTAINER } from "../../api/names.ts";
import type { Service } from "../../api/resources.ts";
import type { Field } from "./field.ts";
import { patchOf } from "./pod-patch.ts";
import { claimNames, POD_SETTINGS } from "./settings.ts";
import { hasTags } from "./tags.ts";
import type { Template } from "./template.ts";
import { fieldValue, type Scope, settingOf } from "./value.ts";
import { Words } from "./words.ts";
import { workspaceMount } from "./workspace.ts";

// A template's pod is put together as Argo does it, patches included, and then read into Baton's fields.

/** A template's fields that are a Pod's too. */
export const TEMPLATE_POD_FIELDS = [
  ...["serviceAccountName", "nodeSelector", "affinity", "tolerations", "securityContext", "hostAliases"],
  ...["schedulerName", "priorityClassName", "resourceClaims"],
];
const POD_FIELDS = [
  ...TEMPLATE_POD_FIELDS,
  ...["imagePullSecrets", "dnsPolicy", "dnsConfig", "hostname", "subdomain", "hostUsers", "nodeName"],
  ...["topologySpreadConstraints", "runtimeClassName", "terminationGracePeriodSeconds"],
];
const CONTAINER_FIELDS = ["envFrom", "ports", "livenessProbe", "lifecycle", "imagePullPolicy"];
const NUMBERS = /^(runAsUser|runAsGroup|fsGroup|terminationGracePeriodSeconds|tolerationSeconds|containerPort)$/;

const nameOf = ({ value }: Field): unknown => (isJsonObject(value) ? value.name : undefined);

/** The spec of the pod that Argo would make, and its main container. */
export function podSpecOf({ settings, definition }: Template, field: Field): { spec: Field; main: Field } {
  const workflow = settings?.spec ?? field.assemble({});
  const inherited = Object.entries(POD_SETTINGS).map(([key, name]) => [name, workflow.get(key)]);
  const own = TEMPLATE_POD_FIELDS.flatMap((key) => (field.get(key).filled() ? [[key, field.get(key)]] : []));
  const body = field.get(definition.body ?? "");
  body.get("name").take();
  const named = body.assemble({ name: body.holding(MAIN_CONTAINER) }).over(body);
  const base = field.assemble({
    ...Object.fromEntries([...inherited, ...own]),
    metadata: field.get("metadata").over(workflow.get("podMetadata")),
    resources: field.get("podResources").present ? field.get("podResources") : workflow.get("podResources"),
    containers: field.assemble([named]),
    initContainers: field.get("initContainers"),
    volumes: field.get("volumes"),
  });
  const spec = [workflow, field].reduce((pod, layer) => patchOf(layer.get("podSpecPatch")).over(pod), base);
  const containers = spec.get("containers").list();
  for (const container of containers) {
    container.get("name").take();
    if (nameOf(container) === "wait") container.ignore("Baton's pods have no wait container");
    else if (nameOf(container) !== MAIN_CONTAINER)
      container.refuse(`a pod has one main container; make ${nameOf(container)} a sidecar`);
  }
  return { spec, main: containers.find((container) => nameOf(container) === MAIN_CONTAINER) ?? named };
}

/** A patch may paste a number where a tag stands alone. */
function typedSetting(field: Field, scope: Scope): Json | undefined {
  if (!hasTags(field.value)) return field.take();
  if (typeof field.value === "string" && NUMBERS.test(field.key))
    return { $from: `int(${fieldValue(field, scope).cel})` };
  if (
    typeof field.value === "string" &&
    /^(nodeSelector|affinity|tolerations|resources|requests|limits|volumes|volumeMounts|securityContext|imagePullSecrets|envFrom)$/.test(
      field.key,
    )
  )
    return { $from: `fromJson(${fieldValue(field, scope).cel})` };
  if (!isJsonObject(field.value) || Object.keys(field.value).some(hasTags)) return settingOf(field, scope);
  return Object.fromEntries(
    field.entries().flatMap(([key, part]) => (part.present ? [[key, typedSetting(part, scope) ?? null]] : [])),
  );
}

export function picked(field: Field, keys: readonly string[], scope: Scope): JsonObject {
  const entries = keys.map((key) => [key, field.get(key).filled() && typedSetting(field.get(key), scope)]);
  return Object.fromEntries(entries.filter(([, value]) => value !== undefined));
}

/** Baton forbids gaining privileges unless it is asked, which Kubernetes does not. */
function securityOf(container: Field, scope: Scope): JsonObject | undefined {
  const written = picked(container, ["securityContext"], scope).securityContext as JsonObject | undefined;
  const gains = /"privileged":true|SYS_ADMIN|\b(sudo|buildah|buildctl|podman|newuidmap)\b/.test(
    JSON.stringify(container.value ?? null),
  );
  return gains && !written?.$from ? { allowPrivilegeEscalation: true, ...written } : written;
}

/** Collects the volumes that a pod's containers mount. Argo gives a pod no others. */
class Volumes {
  readonly used = new Map<unknown, Json>();
  readonly #template: Template;
  readonly #own: Field[];
  readonly #scope: Scope;

  constructor(template: Template, spec: Field, scope: Scope) {
    this.#template = template;
    this.#own = spec.get("volumes").list();
    this.#scope = scope;
    for (const volume of this.#own) volume.take();
  }

  mounts(container: Field): Json[] {
    const { settings, host } = this.#template;
    const claims = settings ? claimNames(settings) : [];
    return container
      .get("volumeMounts")
      .list()
      .map((mount) => {
        const [name, written] = [nameOf(mount), settingOf(mount, this.#scope) as JsonObject];
        const volume = [...this.#own, ...(settings?.spec.get("volumes").list() ?? [])].find(
          (each) => nameOf(each) === name,
        );
        if (volume) this.used.set(name, settingOf(volume, this.#scope) ?? null);
        else if (claims.includes(name)) return workspaceMount(written, claims);
        else if (host.library) mount.note(`the volume ${name} must come from the workflow that calls this template`);
        else mount.refuse(`there is no volume ${name}`);
        return written;
      });
  }
}

function otherContainer(container: Field, mainMounts: Json[], volumes: Volumes, scope: Scope): JsonObject {
  const words = new Words(container, scope);
  const mounts = [...(container.get("mirrorVolumeMounts").flag() ? mainMounts : []), ...volumes.mounts(container)];
  const line = words.commandLine(container.get("command").list(), container.get("args").list());
  const handled = ["command", "args", "env", "volumeMounts", "mirrorVolumeMounts", "securityContext"];
  const rest = container.entries().flatMap(([key]) => (handled.includes(key) ? [] : key));
  const fields = {
    ...line,
    env: words.env(),
    volumeMounts: mounts.length > 0 ? mounts : undefined,
    securityContext: securityOf(container, scope),
  };
  return { ...picked(container, rest, scope), ...(fields as JsonObject) };
}

export const noteAccount = (field: Field, name: unknown): void =>
  field.note(
    `Baton's pods may use this account once it is allowed: kubectl label serviceaccount ${name} baton.dev/allowed=true`,
  );

/** `resources` and `pod`. */
export function podOf(
  template: Template,
  field: Field,
  spec: Field,
  main: Field,
  scope: Scope,
): Pick<Service, "resources" | "pod"> {
  const volumes = new Volumes(template, spec, scope);
  const volumeMounts = volumes.mounts(main);
  const [first, beside] = [spec.get("initContainers").list(), field.get("sidecars").list()];
  for (const container of first)
    if (nameOf(container) === "init") container.ignore("Baton's pods have no such container");
  if (beside.length > 0)
    field.get("sidecars").note("a sidecar starts before the main container, and is started again if it exits");
  const initContainers = [
    ...first
      .filter((container) => nameOf(container) !== "init")
      .map((each) => otherContainer(each, volumeMounts, volumes, scope)),
    ...beside.map((each) => ({ ...otherContainer(each, volumeMounts, volumes, scope), restartPolicy: "Always" })),
  ];
  for (const key of ["readinessProbe", "terminationMessagePath", "terminationMessagePolicy"])
    main.get(key).ignore("nothing waits for it or reads it");
  for (const key of ["tty", "stdin", "hostNetwork", "hostPID", "hostIPC"])
    for (const each of [main.get(key), spec.get(key)])
      if (each.take() === true) each.refuse(`Baton's pods cannot have ${key}`);
  spec.get("automountServiceAccountToken").ignore("a pod has a token only if it names a service account");
  spec.get("shareProcessNamespace").ignore("the containers of Baton's pods always share their processes");
  if (!spec.get("serviceAccountName").empty)
    noteAccount(spec.get("serviceAccountName"), spec.get("serviceAccountName").value);
  let { resources } = picked(main, ["resources"], scope);
  if (spec.get("resources").present && (resources || initContainers.length > 0))
    spec.get("resources").refuse("Baton sets resources for each container, and not for the pod");
  else resources ??= picked(spec, ["resources"], scope).resources;
  const lists = { volumes: [...volumes.used.values()], volumeMounts, initContainers };
  const pod = {
    ...picked(spec.get("metadata"), ["labels", "annotations"], scope),
    ...picked(spec, POD_FIELDS, scope),
    ...picked(main, CONTAINER_FIELDS, scope),
    ...Object.fromEntries(Object.entries(lists).filter(([, list]) => list.length > 0)),
    containerSecurityContext: securityOf(main, scope),
  };
  const isEmpty = Object.values(pod).every((value) => value === undefined);
  return { resources: resources as JsonObject, pod: isEmpty ? undefined : (pod as Service["pod"]) };
}
