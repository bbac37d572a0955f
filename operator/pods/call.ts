import { type BatchCall, BUNDLE_FILE, type StoreFields } from "../api/call.ts";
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
  store?: StoreFields;
  batch?: BatchCall;
  /** The script's bundle in base64, if that is not in the store. */
  archive?: string;
}

const takesRawStrings = (service: Service): boolean => (runtimeLanguage(service) ?? "sh") === "sh";

/** The file of the call's folder that has an argument as text: a string as it is, and any other value as JSON. */
export const textFileOf = (service: Service, name: string): string =>
  takesRawStrings(service) ? `args/${name}` : `text.${name}`;

/** The script, with as much of its runtime as the call needs. */
function codeFiles({ service, store = {}, archive }: PodCall, worker = false): Map<string, string> {
  const [{ script, children = false }, language] = [service, runtimeLanguage(service)];
  if (!script) return new Map();
  if (!language) return new Map([[sourceFile(script), script.source ?? ""]]);
  const needs = {
    children,
    files: Boolean(store.files),
    bundle: Boolean(store.bundle),
    packages: Boolean(store.packages),
    worker,
  };
  const files = runtimeFor(language).files(script.source, needs);
  return archive === undefined ? files : files.set(BUNDLE_FILE, archive);
}

export const callFiles = (call: PodCall): CallFiles => new Map([...codeFiles(call), ...valueFiles(call)]);

/** What a worker starts with. One that enqueues gets the modules for files, since any later call may meet some. */
export function workerFiles(call: PodCall, frame: string, idleSeconds: number): CallFiles {
  const {
    run: _run,
    task: _task,
    attempt: _attempt,
    batch: _batch,
    ...about
  } = JSON.parse(valueFiles(call).get("call.json") as string);
  const files = call.service.children ? { api: call.taskApiUrl, params: {}, results: {} } : undefined;
  return codeFiles({ ...call, store: { ...call.store, files: call.store?.files ?? files } }, true)
    .set("call.json", JSON.stringify({ ...about, frame, worker: { idleSeconds } }))
    .set("frame", frame);
}

/** A call's folder without its code. */
export function valueFiles(call: PodCall): CallFiles {
  const { task, attempt, service, inputs, timeout, taskApiUrl, forLauncher, store } = call;
  const { params = {}, returns = [], children = false } = service;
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
    batch: call.batch,
    ...store,
    ...forLauncher,
  };
  const files = new Map<string, string>();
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
