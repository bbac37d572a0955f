import { mkdirSync, mkdtempSync, realpathSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { dirname, join } from "node:path";
import { afterAll } from "vitest";
import { Project } from "../../../operator/projects/project.ts";
import { pythonFrontEnd } from "../../../operator/projects/python/index.ts";
import { baton } from "../../support/commands.ts";

const scratch = realpathSync(mkdtempSync(join(tmpdir(), "baton-python-project-")));
afterAll(() => rmSync(scratch, { recursive: true, force: true }));

/** An author's folder. The first file is the one that they name. */
export function projectOf(files: Record<string, string>) {
  const root = mkdtempSync(join(scratch, "project-"));
  for (const [path, text] of Object.entries(files)) {
    mkdirSync(dirname(join(root, path)), { recursive: true });
    writeFileSync(join(root, path), text);
  }
  const main = Object.keys(files)[0] as string;
  const file = join(root, main);
  return {
    root,
    describe: () => pythonFrontEnd.describe(file, new Project(file, "python")),
    trace: () => pythonFrontEnd.trace(file, new Project(file, "python")),
    baton: (...words: string[]) => baton(words, { cwd: root }),
    async submit(...words: string[]) {
      const { stdout, stderr } = await baton(["submit", "--local", "-o", "json", "-f", main, ...words], { cwd: root });
      if (!stdout) throw new Error(stderr);
      return { ...JSON.parse(stdout), stderr };
    },
  };
}
