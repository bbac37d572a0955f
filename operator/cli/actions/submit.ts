import type { Library } from "../../api/resources.ts";
import { formatPlace } from "../../manifests/findings.ts";
import { objectsOf } from "../../manifests/load.ts";
import { listLibraries, readSharedLibraries, submitRun } from "../../runs/submit.ts";
import { InputError } from "../exit.ts";
import { uploadArguments } from "../file-arguments.ts";
import type { ConnectionOptions, OutputOptions, PodOptions } from "../options.ts";
import { note } from "../output.ts";
import { loadSources, type Sources, ship } from "../sources.ts";
import { type ComposeOptions, composeRun, writtenRoot } from "../submit/compose.ts";
import { reportSubmitted } from "../submit/submitted.ts";
import { warningLines } from "../submit/warnings.ts";
import { oneLine } from "../text.ts";

export interface SubmitOptions extends ComposeOptions, ConnectionOptions, OutputOptions, PodOptions {
  sync?: boolean;
  local?: boolean;
  ui?: boolean;
}

function noteSkipped({ loaded }: Sources): void {
  const starters = loaded.manifests.filter(({ object }) => "workflow" in object.spec);
  for (const { object, locate } of [...starters, ...loaded.foreign]) {
    note(oneLine(`${formatPlace(locate([]))}: this ${object.kind} is not submitted; use kubectl apply for it`));
  }
}

async function submitToCluster(sources: Sources, options: SubmitOptions): Promise<number> {
  const written = writtenRoot(sources, options)?.object.metadata.namespace;
  if (written && options.namespace && written !== options.namespace) {
    throw new InputError(`the manifest's namespace is "${written}", but -n says "${options.namespace}"`);
  }
  const needsNone = (name: string): boolean => sources.libraries.has(name);
  const spec = sources.roots.map(({ object }) => object.spec);
  const named = [...sources.plugins, ...spec.flatMap(({ libraries = [], plugins = [] }) => [...libraries, ...plugins])];
  // Files that hold all they need are judged without a cluster, and without the right to list Libraries.
  const selfContained = options.filename && !options.useLibrary && named.every(needsNone);
  const early = selfContained ? composeRun(sources, options, new Map()) : undefined;
  const { usingCluster } = await import("../connection.ts");
  return usingCluster({ ...options, namespace: written ?? options.namespace }, async (connection) => {
    const { kube, namespace } = connection;
    const stored = async (): Promise<Map<string, Library>> =>
      new Map([...(await listLibraries(kube, namespace)), ...(await readSharedLibraries(kube, named))]);
    const composed = early ?? composeRun(sources, options, await stored());
    for (const line of warningLines(composed, sources, options)) note(line);
    await ship(sources.shipment, { ...options, run: composed.root, connect: () => connection });
    const draft = await uploadArguments(kube, namespace, composed.root);
    const root = await submitRun(kube, { namespace, root: draft, libraries: objectsOf(sources.libraries) });
    return reportSubmitted(kube, root, options);
  });
}

export async function submit(options: SubmitOptions): Promise<void> {
  if (options.local && options.chain && !options.filename && !options.plugins && !options.useLibrary) {
    throw new InputError("--local has no namespace to find services in; name their Library with -f");
  }
  const sources = await loadSources(options);
  noteSkipped(sources);
  if (!options.local) process.exitCode = await submitToCluster(sources, options);
  else {
    const composed = composeRun(sources, options, new Map());
    for (const line of warningLines(composed, sources, options)) note(line);
    process.exitCode = await (await import("../submit/local.ts")).runLocally(composed, sources.shipment, options);
  }
}
