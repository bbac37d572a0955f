import { isJsonObject, type JsonObject } from "../../api/json.ts";
import { API_VERSION, LABEL, sha256 } from "../../api/names.ts";
import type { Draft, Runnable } from "../../api/resources.ts";
import type { Kube } from "../../kube/port.ts";
import { submitRun } from "../../runs/submit.ts";
import { readResults } from "../../runs/values.ts";
import { watchRun } from "../../runs/watch.ts";
import { ProjectError, type Target } from "../front-end.ts";
import type { PackageUse } from "../shipment.ts";
import { cachedText } from "./cache.ts";
import { PYTHON_REPORT, type Report, targetFrom } from "./target.ts";

/** What the command line says of the pods. */
export interface PodHints {
  podPlatform?: string;
  podPython?: string;
  /** False when nothing is uploaded, so that `podPlatform` alone spares the cluster. */
  push?: boolean;
  /** The run that will call them, for its `defaults` and the install that serves it. */
  run?: Draft<Runnable>;
}

type Connect = () => { kube: Kube; namespace: string; server?: string };

/** That of the default image. A test keeps the two alike. */
export const DEFAULT_PYTHON = "3.13";
const ANSWER_KEPT_MS = 3600_000;
const PROBE_MS = 300_000;
const FLAGS = "--pod-platform linux/amd64 and, for Python, --pod-python 3.13";

const PROBES = {
  python: `def main():\n    return {"report": ${PYTHON_REPORT}}\n`,
  node: `export default () => ({ report: { os: process.platform, machine: process.arch, musl: !process.report.getReport().header.glibcVersionRuntime } });\n`,
};
/** What decides where a pod runs, and whether it may pull its image. */
const PLACEMENT = [
  "nodeName",
  "nodeSelector",
  "affinity",
  "tolerations",
  "imagePullSecrets",
  "imagePullPolicy",
  "serviceAccountName",
];

const isComputed = (value: unknown): boolean => JSON.stringify(value ?? "").includes('"$from":');
const objectIn = (outer: JsonObject | undefined, key: string): JsonObject =>
  isJsonObject(outer?.[key]) ? outer[key] : {};

function probeService(use: PackageUse, run: PodHints["run"]): JsonObject {
  const { image } = objectIn(use.service, "script");
  const settings = Object.entries({
    ...(run?.spec.defaults?.pod ?? objectIn(use.defaults, "pod")),
    ...objectIn(use.service, "pod"),
  });
  const pod = Object.fromEntries(settings.filter(([key, value]) => PLACEMENT.includes(key) && !isComputed(value)));
  const script = { language: use.ecosystem, source: PROBES[use.ecosystem], ...(image !== undefined && { image }) };
  return { returns: ["report"], script, pod: pod as JsonObject };
}

/** A pod is asked, since only it knows its image's Python, and since the edit role may not list nodes. */
async function probe(kube: Kube, namespace: string, service: JsonObject, instance?: string): Promise<string> {
  const spec = { service: "platform", services: { platform: service }, ttl: "1m" };
  const labels = instance === undefined ? undefined : { [LABEL.instance]: instance };
  const draft = { apiVersion: API_VERSION, kind: "Task", metadata: { generateName: "baton-platform", labels }, spec };
  let root = await submitRun(kube, { namespace, root: draft as Draft<Runnable> });
  try {
    for await (const run of watchRun(kube, root, { signal: AbortSignal.timeout(PROBE_MS) })) root = run.root;
    const { phase = "Pending", reason = phase, message = "no answer" } = root.status ?? {};
    if (phase !== "Succeeded") throw new Error(`${reason}: ${message}`);
    return JSON.stringify((await readResults(kube, root)).report);
  } finally {
    await kube.delete("Task", namespace, root.metadata.name).catch(() => {});
  }
}

/** Finds out what each service's pods are: from the flags, from the image's name, or else from the cluster. */
export class PodTargets {
  readonly #hints: PodHints;
  readonly #connect: Connect;
  readonly #say: (text: string) => void;

  constructor(hints: PodHints, connect: Connect, say: (text: string) => void) {
    this.#hints = hints;
    this.#connect = connect;
    this.#say = say;
  }

  async targetOf(use: PackageUse): Promise<Target> {
    const { podPlatform, podPython, push = true } = this.#hints;
    const { image } = objectIn(use.service, "script");
    const name = typeof image === "string" && !isComputed(image) ? image : "";
    const isPython = use.ecosystem === "python";
    const inTag = /(?:^|\/)python:(3\.\d+)/.exec(name)?.[1];
    if (isPython && podPython && inTag && podPython !== inTag)
      throw new ProjectError(
        `service ${use.name} has the image ${name}, but --pod-python says ${podPython}; change one of them`,
      );
    const python = isPython ? (podPython ?? inTag) : undefined;
    if (podPlatform && (python || !isPython || !push)) {
      const [os = "", machine = "", libc] = podPlatform.split("/");
      if (isPython && !python) {
        if (image !== undefined)
          throw new ProjectError(
            `say which Python the image of service ${use.name} has, as in --pod-python ${DEFAULT_PYTHON}`,
          );
        this.#say(
          `note: the packages are for Python ${DEFAULT_PYTHON}, as in the default image; --pod-python names another`,
        );
      }
      const musl = libc === "musl" || /alpine/.test(name);
      return targetFrom({ os, machine, musl, python: isPython ? (python ?? DEFAULT_PYTHON) : undefined });
    }
    if (isComputed(image))
      throw new ProjectError(
        `the image of service ${use.name} is computed, so say what its packages are for: ${FLAGS}`,
      );
    const report = await this.#ask(use);
    if (python && python !== report.python)
      throw new ProjectError(
        `the image of service ${use.name} has Python ${report.python}, not ${python}; leave out --pod-python, or give the service another image`,
      );
    return targetFrom({ ...report, machine: podPlatform?.split("/")[1] ?? report.machine });
  }

  async #ask(use: PackageUse): Promise<Report> {
    const service = probeService(use, this.#hints.run);
    const instance = this.#hints.run?.metadata.labels?.[LABEL.instance];
    try {
      const { kube, namespace, server } = this.#connect();
      const ask = (): Promise<string> => {
        this.#say("Asking the cluster what its pods run on");
        return probe(kube, namespace, service, instance);
      };
      const key = `pod-${sha256(JSON.stringify([server, namespace, instance, service]))}`;
      return JSON.parse(await (server ? cachedText(key, ask, ANSWER_KEPT_MS) : ask()));
    } catch (error) {
      throw new ProjectError(
        `service ${use.name} has packages, and the cluster could not say what its pods run on: ${(error as Error).message}\nTo say it yourself, add ${FLAGS}.`,
      );
    }
  }
}
