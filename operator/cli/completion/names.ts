import { homedir } from "node:os";
import { STD, STD_SERVICES } from "../../api/names.ts";
import type { Phase } from "../../api/resources.ts";
import { listAll } from "../../kube/port.ts";
import { findRun, LATEST } from "../../runs/find.ts";
import { visitRoots } from "../../runs/list.ts";
import { newestFirst, placeOf } from "../../runs/newest.ts";
import { listLibraries } from "../../runs/submit.ts";
import { readCatalog } from "../../runs/values.ts";
import { usingRuns } from "../connection.ts";
import type { ConnectionOptions } from "../options.ts";
import type { Position } from "./position.ts";

export interface Candidate {
  word: string;
  about?: string;
}

/** Adds to `found` as it goes, so that a slow cluster still gives some. */
export type Lookup = (position: Position, start: string, found: Candidate[]) => Promise<void>;

const MOST_RUNS = 200;
const UNFINISHED: Phase[] = ["Pending", "Running"];
const PHASES_FOR: Record<string, Phase[]> = {
  cancel: UNFINISHED,
  suspend: UNFINISHED,
  resume: UNFINISHED,
  approve: UNFINISHED,
  retry: ["Failed", "Cancelled"],
};

/** No shell has expanded the line yet. */
const expandHome = (path: string): string => path.replace(/^~(?=\/)/, homedir);

function connectionOf({ given }: Position): ConnectionOptions {
  const [namespace, context, kubeconfig] = ["namespace", "context", "kubeconfig"].map((name) =>
    given.get(name)?.at(-1),
  );
  return { namespace, context, kubeconfig: kubeconfig && expandHome(kubeconfig), local: given.has("local") };
}

export const runIds: Lookup = (position, start, found) =>
  usingRuns(connectionOf(position), async ({ kube, namespace }) => {
    const phases = PHASES_FOR[position.command.name()];
    const newest: (Candidate & { cursor: string })[] = [];
    await visitRoots(kube, { namespace }, true, (root) => {
      const { name } = root.metadata;
      const { phase, cursor } = placeOf(root);
      if (!name.startsWith(start) || phases?.includes(phase) === false || position.operands.includes(name)) return;
      newest.push({ word: name, about: phase, cursor });
      newest.sort(newestFirst).splice(MOST_RUNS);
      found.splice(0, found.length, ...newest);
    });
    // Only on request, or it would keep a shell from filling in what all the IDs start with.
    if (start.startsWith("@")) found.push({ word: LATEST, about: "the newest run" });
  });

export const servicesOfRun: Lookup = (position, _start, found) =>
  usingRuns(connectionOf(position), async ({ kube, namespace }) => {
    const catalog = await readCatalog(kube, await findRun(kube, namespace, position.operands[0] ?? ""));
    for (const [word, layers] of catalog) found.push({ word, about: layers.at(-1)?.service.description });
  });

/** Those of the manifests that `-f` names, or else of the namespace's Libraries. Code is never run for a name. */
export const services: Lookup = async (position, _start, found) => {
  const add = (all: Record<string, { description?: string }> = {}): void => {
    for (const [word, { description }] of Object.entries(all)) found.push({ word, about: description });
  };
  const paths = position.given.get("filename")?.map(expandHome);
  if (position.given.get("useLibrary")?.includes(STD)) found.push(...STD_SERVICES.map((word) => ({ word })));
  if (paths) {
    const { CODE_FILE, loadManifests } = await import("../../manifests/load.ts");
    const { manifests } = await loadManifests(paths.filter((path) => path !== "-" && !CODE_FILE.test(path)));
    for (const { object } of manifests) if ("services" in object.spec) add(object.spec.services);
    return;
  }
  await usingRuns(connectionOf(position), async ({ kube, namespace }) => {
    for (const { spec } of (await listLibraries(kube, namespace)).values()) add(spec.services);
  });
};

export const libraries: Lookup = (position, _start, found) =>
  usingRuns(connectionOf(position), async ({ kube, namespace }) => {
    for (const word of (await listLibraries(kube, namespace)).keys()) found.push({ word });
  });

export const schedules: Lookup = (position, _start, found) =>
  usingRuns(connectionOf(position), async ({ kube, namespace }) => {
    for await (const { metadata } of listAll(kube, "Schedule", { namespace, metadataOnly: true }))
      found.push({ word: metadata.name });
  });
