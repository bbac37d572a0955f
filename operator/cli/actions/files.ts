import { dumpYaml } from "../../manifests/dump.ts";
import { formatFinding } from "../../manifests/findings.ts";
import { lintManifests } from "../../manifests/lint.ts";
import { loadManifests } from "../../manifests/load.ts";
import { EXIT, InputError } from "../exit.ts";
import type { ConnectionOptions, OutputOptions } from "../options.ts";
import { note, print, printData, printJson } from "../output.ts";
import { loadValid } from "../sources.ts";
import { oneLine, plural } from "../text.ts";

interface FileOptions extends OutputOptions, ConnectionOptions {
  filename?: string[];
  strict?: boolean;
}

function pathsOf(operands: string[], { filename = [] }: FileOptions): string[] {
  if (filename.length + operands.length === 0) throw new InputError("name a file or folder, or - for standard input");
  return [...filename, ...operands];
}

export async function lint(operands: string[], options: FileOptions): Promise<void> {
  const loaded = await loadManifests(pathsOf(operands, options));
  const findings = lintManifests(loaded);
  const faults = findings.filter(({ warning }) => !warning || options.strict).length;
  if (faults > 0) process.exitCode = EXIT.invalid;
  if (await printData(options.output, findings)) return;
  for (const finding of findings) print(oneLine(formatFinding(finding)));
  const verdict =
    faults > 0 ? plural(faults, "problem") : `No problems in ${plural(loaded.manifests.length, "object")}`;
  note(findings.length > faults ? `${verdict}; ${plural(findings.length - faults, "warning")}` : verdict);
}

/** Other kinds come first and Libraries next, so that each is there before a run needs it. */
export async function render(operands: string[], options: FileOptions): Promise<void> {
  const { manifests, foreign } = await loadValid(pathsOf(operands, options));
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
