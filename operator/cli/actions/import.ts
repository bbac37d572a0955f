import { importArgo, readInput } from "../../importers/argo/index.ts";
import { dumpYaml } from "../../manifests/dump.ts";
import { formatPlace } from "../../manifests/findings.ts";
import { EXIT, InputError } from "../exit.ts";
import { note } from "../output.ts";
import { oneLine, plural } from "../text.ts";

interface ImportOptions {
  from?: string[];
  entrypoint?: string[];
  configMap?: string[];
  bucket?: string;
  bucketSecret?: string;
}

function pairs(flag: string, shape: string, key: RegExp, given: readonly string[] = []): [string, string][] {
  return given.map((text) => {
    const at = text.indexOf("=");
    if (at < 0 || !key.test(text.slice(0, at)))
      throw new InputError(`${flag} takes ${shape}, not ${JSON.stringify(text)}`);
    return [text.slice(0, at), text.slice(at + 1)];
  });
}

function wordsIn(command: string): string[] {
  if (/^[^[\s]\S*$/.test(command)) return [command];
  try {
    const words = JSON.parse(command);
    if (Array.isArray(words) && words.length > 0 && words.every((word) => typeof word === "string")) return words;
  } catch {
    // The message below covers it.
  }
  throw new InputError(
    `--entrypoint takes one program, or a JSON list such as ["python", "/app/main.py"], not ${JSON.stringify(command)}`,
  );
}

export async function importFromArgo(
  paths: string[],
  { entrypoint, configMap, ...rest }: ImportOptions,
): Promise<void> {
  const entrypoints = new Map(
    pairs("--entrypoint", "IMAGE=COMMAND", /./, entrypoint).map(([image, command]) => [image, wordsIn(command)]),
  );
  const configValues = new Map(pairs("--config-map", "NAME/KEY=VALUE", /^[^/]+\/[^/]+$/, configMap));

  const { objects, findings } = await importArgo(await readInput(paths), { ...rest, entrypoints, configValues });
  const notes = findings.filter(({ warning }) => warning);
  const open = findings.filter(({ warning }) => !warning);
  process.stdout.write(objects.map(dumpYaml).join("---\n"));
  for (const each of notes) note(oneLine(`${formatPlace(each)}: note: ${each.message}`));
  for (const each of open) note(oneLine(`${formatPlace(each)}: ${each.message}`));
  if (objects.length + open.length === 0)
    throw new InputError(
      `there is no Workflow, WorkflowTemplate, ClusterWorkflowTemplate or CronWorkflow of Argo's in ${paths.join(", ")}`,
    );
  const imported = `Imported ${plural(objects.length, "object")}`;
  note(open.length === 0 ? imported : `${imported}; ${plural(open.length, "place")} left to you`);
  if (open.length > 0) process.exitCode = EXIT.invalid;
}
