// Follows a page as a reader does: saves its files in a folder, and runs its commands there.
import { appendFileSync, mkdirSync, mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { devNull, tmpdir } from "node:os";
import { dirname, join } from "node:path";
import { ROOT, start } from "../support/commands.ts";
import { copyExamples, withStandIns } from "./examples.ts";
import { showsOutput } from "./output.ts";
import { type CommandExample, examplesOf, type FileExample } from "./pages.ts";

// `make` must not rebuild dist/ while other tests are using it.
const PRELUDE = `set -o pipefail; exec 2>&1
baton() { "$NODE" "$CHECKOUT/operator/bin/baton.js" "$@"; }
make() { MAKEFLAGS= command make --silent --directory "$CHECKOUT" --old-file build "$@"; }
`;

export async function inScratchFolder<T>(use: (folder: string) => Promise<T>): Promise<T> {
  const folder = mkdtempSync(join(tmpdir(), "baton-manual-"));
  return use(folder).finally(() => rmSync(folder, { recursive: true, force: true }));
}

function save(folder: string, { name, text, append }: FileExample): void {
  const path = join(folder, name);
  mkdirSync(dirname(path), { recursive: true });
  (append ? appendFileSync : writeFileSync)(path, withStandIns(text));
}

/** Saves all of a page's files, and returns their paths. */
export function saveFiles(page: string, folder: string): string[] {
  const files = examplesOf(page).filter((example) => example.kind === "file");
  for (const file of files) save(folder, file);
  return [...new Set(files.map(({ name }) => join(folder, name)))];
}

export async function runCommand(example: CommandExample, folder: string, kubeconfig = devNull): Promise<void> {
  const { place, command, output, exitCode } = example;
  const env = { NODE: process.execPath, CHECKOUT: ROOT, KUBECONFIG: kubeconfig };
  const { code, stdout } = await start("bash", ["-c", PRELUDE + command], { cwd: folder, env }).ended;
  if (code === exitCode && showsOutput(output, stdout)) return;
  throw new Error(
    `${place}: $ ${command}\n--- The page shows, with exit code ${exitCode}:\n${output}` +
      `--- It printed, with exit code ${code}:\n${stdout}`,
  );
}

/** Runs the commands that need a cluster if given its kubeconfig, and otherwise those that need none. */
export const followPage = (page: string, kubeconfig?: string): Promise<void> =>
  inScratchFolder(async (folder) => {
    copyExamples(folder);
    for (const example of examplesOf(page)) {
      if (example.kind === "file") save(folder, example);
      else if (example.needsCluster === (kubeconfig !== undefined)) await runCommand(example, folder, kubeconfig);
    }
  });
