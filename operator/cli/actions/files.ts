import { dumpYaml } from "../../manifests/dump.ts";
import { formatFinding } from "../../manifests/findings.ts";
import { lintManifests } from "../../manifests/lint.ts";
import { type Loaded, rootsIn } from "../../manifests/load.ts";
import type { Shipment } from "../../projects/shipment.ts";
import { EXIT, InputError } from "../exit.ts";
import type { ConnectionOptions, OutputOptions, PodOptions } from "../options.ts";
import { note, print, printData, printJson } from "../output.ts";
import { loadFiles, loadValid, newShipment, ship } from "../sources.ts";
import { oneLine, plural } from "../text.ts";

interface FileOptions extends OutputOptions, ConnectionOptions, PodOptions {
  push?: boolean;
  filename?: string[];
  strict?: boolean;
}

function pathsOf(operands: string[], { filename = [] }: FileOptions): string[] {
  if (filename.length + operands.length === 0) throw new InputError("name a file or folder, or - for standard input");
  return [...filename, ...operands];
}

export async function lint(operands: string[], options: FileOptions): Promise<void> {
  const loaded = await loadFiles(pathsOf(operands, options));
  const findings = lintManifests(loaded);
  const faults = findings.filter(({ warning }) => !warning || options.strict).length;
  if (faults > 0) process.exitCode = EXIT.invalid;
  if (await printData(options.output, findings)) return;
  for (const finding of findings) print(oneLine(formatFinding(finding)));
  const verdict =
    faults > 0 ? plural(faults, "problem") : `No problems in ${plural(loaded.manifests.length, "object")}`;
  note(findings.length > faults ? `${verdict}; ${plural(findings.length - faults, "warning")}` : verdict);
}

/** The namespace that the objects will be applied in, if they or the command line say. */
function namespaceOf({ manifests }: Loaded, { namespace, push }: FileOptions): string | undefined {
  const [first, other] = new Set(manifests.map(({ object }) => object.metadata.namespace ?? namespace));
  if (push && other !== undefined)
    throw new InputError("--push uploads to one namespace, and these objects are for several; render them apart");
  return first;
}

/** The cluster is needed only to push, or to learn what its pods run on. */
async function shipForRender(shipment: Shipment, loaded: Loaded, options: FileOptions): Promise<void> {
  const { openConnection } = await import("../connection.ts");
  const { closeFiles } = await import("../../runs/files/index.ts");
  const namespace = namespaceOf(loaded, options);
  let connection: ReturnType<typeof openConnection> | undefined;
  const connect = () => (connection ??= openConnection({ ...options, namespace }));
  try {
    await ship(shipment, { ...options, run: rootsIn(loaded)[0]?.object, push: options.push === true, connect });
  } finally {
    if (connection) await closeFiles(connection.kube);
    connection?.close();
  }
}

/** Other kinds come first and Libraries next, so that each is there before a run needs it. */
export async function render(operands: string[], options: FileOptions): Promise<void> {
  const shipment = newShipment();
  const loaded = await loadValid(pathsOf(operands, options), shipment);
  if (!shipment.isEmpty) await shipForRender(shipment, loaded, options);
  const { manifests, foreign } = loaded;
  const ours = manifests.map(({ object }) => object);
  const { namespace } = options;
  const items = [
    ...foreign.map(({ object }) => object),
    ...ours.filter(({ kind }) => kind === "Library"),
    ...ours.filter(({ kind }) => kind !== "Library"),
  ].map((item) => (namespace ? { ...item, metadata: { namespace, ...(item.metadata as object) } } : item));
  if (options.output === "json") printJson(items.length === 1 ? items[0] : { apiVersion: "v1", kind: "List", items });
  else process.stdout.write(items.map(dumpYaml).join("---\n"));
}
