import { isJsonObject, type Json } from "../api/json.ts";
import type { Container, Service } from "../api/resources.ts";
import type { Settings } from "../settings/settings.ts";
import type { CallFiles } from "./call.ts";
import { waitingTemplate } from "./program.ts";
import { type PodTemplate, TOKEN_VOLUME, type Workspace } from "./template.ts";

// A pod that serves many calls. The contract is docs/worker-protocol.md.

const WATCHED_PATH = "/baton/watched";

export type WorkerNotice = "ready" | "leaving" | "refused";

/** What a line says under a prefix, if it is one of the notices that only workers write. */
export function noticeIn(line: string, prefix: string): WorkerNotice | undefined {
  const at = line.lastIndexOf(prefix);
  const word = at < 0 ? "" : line.slice(at + prefix.length).trim();
  return word === "ready" || word === "leaving" || word === "refused" ? word : undefined;
}

/** A volume for each Secret and ConfigMap that variables come from, with no more keys than those. */
function sourcesOfVariables({ env = [], pod }: Service): object[] {
  const refs = [...env.map(({ valueFrom }) => valueFrom), ...(Array.isArray(pod?.envFrom) ? pod.envFrom : [])];
  return refs.flatMap((ref) =>
    Object.entries(isJsonObject(ref as Json) ? (ref as Record<string, Json>) : {}).flatMap(([field, source]) => {
      if (!isJsonObject(source) || !/^(secret|configMap)(Key)?Ref$/.test(field)) return [];
      const watched = { optional: true, ...(source.key && { items: [{ key: source.key, path: "value" }] }) };
      return field.startsWith("secret")
        ? { secret: { secretName: source.name, ...watched } }
        : { configMap: { name: source.name, ...watched } };
    }),
  );
}

/** Its token comes with each call. A container never sees its variables change, but it does see a volume do so. */
export function workerTemplate(service: Service, settings: Settings, workspace?: Workspace): PodTemplate {
  const template = waitingTemplate(service, settings, workspace);
  const { spec } = template;
  const [main] = spec.containers as [Container];
  const watched = sourcesOfVariables(service).map((source, at) => ({ name: `baton-watched-${at}`, ...source }));
  spec.volumes = [...(spec.volumes ?? []).filter(({ name }) => name !== TOKEN_VOLUME), ...watched];
  main.volumeMounts = [
    ...(main.volumeMounts ?? []).filter(({ name }) => name !== TOKEN_VOLUME),
    ...watched.map(({ name }, at) => ({ name, mountPath: `${WATCHED_PATH}/${at}`, readOnly: true })),
  ];
  main.env = [
    ...(watched.length > 0 ? [{ name: "BATON_WATCHED", value: WATCHED_PATH }] : []),
    ...(main.env ?? []).filter(({ name }) => name !== "BATON_TOKEN_FILE"),
  ];
  return template;
}

/** The line that gives a worker a call. Its code it has already. */
export function workerCallLine(files: CallFiles, token: string | undefined): string {
  const folder = (name: string): Record<string, string> =>
    Object.fromEntries(
      [...files].flatMap(([path, text]) => (path.startsWith(`${name}/`) ? [[path.slice(name.length + 1), text]] : [])),
    );
  const rest = JSON.stringify({ args: folder("args"), bag: folder("bag"), token });
  return `\n{"call":${files.get("call.json")},${rest.slice(1)}\n`;
}

export const recallLine = (framePrefix: string): string => `\n${JSON.stringify({ recall: framePrefix })}\n`;
