import { durationMs } from "../api/duration.ts";
import { type JsonObject, own, parseJson } from "../api/json.ts";
import { runtimeLanguage } from "../api/programs.ts";
import { rootOf, type Service, type Task } from "../api/resources.ts";
import type { Texts } from "../api/stored.ts";
import { runtimeFor } from "../runtime/index.ts";
import { framePrefix } from "./frames.ts";
import { sourceFile } from "./interpreter.ts";

/** A call's folder: each file's text by its path. The layout is in docs/pod-protocol.md. */
export type CallFiles = ReadonlyMap<string, string>;

export interface PodCall {
  task: Task;
  attempt: number;
  service: Service;
  inputs: Texts;
  timeout?: string;
  taskApiUrl: string;
  /** More fields for call.json. */
  forLauncher?: JsonObject;
}

const takesRawStrings = (service: Service): boolean => (runtimeLanguage(service) ?? "sh") === "sh";

/** The file of the call's folder that has an argument as text: a string as it is, and any other value as JSON. */
export const textFileOf = (service: Service, name: string): string =>
  takesRawStrings(service) ? `args/${name}` : `text.${name}`;

export function callFiles({ task, attempt, service, inputs, timeout, taskApiUrl, forLauncher }: PodCall): CallFiles {
  const { script, params = {}, returns = [], children = false } = service;
  const frame = framePrefix(task.metadata.uid, attempt);
  const about = {
    frame,
    run: rootOf(task).name,
    task: task.metadata.name,
    service: task.spec.service,
    attempt,
    params: Object.keys(params),
    returns,
    timeoutSeconds: timeout && durationMs(timeout) / 1000,
    sandbox: service.sandbox || undefined,
    api: children ? taskApiUrl : undefined,
    ...forLauncher,
  };
  const language = runtimeLanguage(service);
  const files = new Map(
    script &&
      (language
        ? runtimeFor(language).files(script.source ?? "", { children })
        : [[sourceFile(script), script.source ?? ""]]),
  );
  files.set("call.json", JSON.stringify(about)).set("frame", frame);
  for (const [name, text] of inputs) {
    const folder = (own(params, name) ?? own(params, "*")) ? "args" : "bag";
    const raw = (): string => (text.startsWith('"') ? (parseJson(text) as string) : text);
    files.set(`${folder}/${name}`, takesRawStrings(service) ? raw() : text);
    if (own(params, name)?.path) files.set(textFileOf(service, name), raw());
  }
  return files;
}

/** The call as the one line that a waiting pod reads. */
export function callLine(files: CallFiles): string {
  const pairs = [...files].map(([path, text]) => `${path} ${Buffer.from(text).toString("base64") || "-"}`);
  return `\n${pairs.join(" ")} .\n`;
}

/** A ConfigMap's keys cannot hold a slash. No other file's name starts like an argument's key. */
export const keyOfPath = (path: string): string => path.replace("/", ".");
export const pathOfKey = (key: string): string => key.replace(/^(args|bag)\./, "$1/");
