import { existsSync, readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { describe, it } from "vitest";
import { baton } from "../../support/commands.ts";
import { manifest, useFolders } from "../../unit/cli/files.ts";

const folderOf = useFolders();
const node = (source: string, params: object, results: object) => ({
  params,
  results,
  script: { language: "node", source: `import fs from "node:fs"; import os from "node:os";\n${source}` },
});
const services = {
  shout: node(
    `export default ({page}) => {
      const loud = fs.mkdtempSync(os.tmpdir() + "/loud") + "/loud.txt";
      fs.writeFileSync(loud, fs.readFileSync(page, "utf8").toUpperCase());
      return {loud};
    }`,
    { page: { type: "file" } },
    { loud: { type: "file" } },
  ),
  count: node(
    "export default ({site}) => ({count: fs.readdirSync(site).length})",
    { site: { type: "file" } },
    { count: { type: "integer" } },
  ),
};
const chain = [{ service: "shout", forEach: { item: "page", in: "@pages", batch: 2 } }, { service: "count" }];

function machine() {
  const files = { "my é.txt": "one", "@b.txt": "two", "site/a/b.txt": "deep" };
  const cwd = folderOf({ "w.json": manifest("Workflow", "w", { chain, services }), ...files });
  const env = { BATON_STATE_DIR: join(cwd, "state") };
  const run = (verb: string, ...words: string[]) => baton([verb, "--local", ...words], { cwd, env });
  return { cwd, run, read: (path: string) => readFileSync(join(cwd, path), "utf8") };
}

describe.concurrent("files on the command line", () => {
  it("uploads lists and folders, shows them by name and size, and copies them out", async ({ expect }) => {
    const { cwd, run, read } = machine();
    const submitted = await run("submit", "-f", "w.json", "--pages", "my é.txt,@b.txt", "--site", "site/");
    expect(submitted.stdout, submitted.stderr).toContain("loud: loud.txt (3 B), loud.txt (3 B)");
    const id = /Run ID: (\S+)/.exec(submitted.stderr)?.[1];
    const [shown, list, step, folder, wrong] = await Promise.all([
      run("get", id),
      run("cp", `${id}:loud`, "out"),
      run("cp", `${id}:shout.loud`, "-"),
      run("cp", `${id}:site`, "copy"),
      run("cp", `${id}:count`),
    ]);
    expect(shown.stdout).toMatch(/pages +my é.txt \(3 B\), @b.txt \(3 B\)/);
    expect(shown.stdout).toMatch(/forEach, 2 items.*\n.* shout\[0-1\] .* loud.txt \(3 B\), loud.txt/);
    expect(list.stdout).toBe("out/0-loud.txt (3 B)\nout/1-loud.txt (3 B)\n");
    expect([read("out/0-loud.txt"), read("out/1-loud.txt"), step.stdout]).toEqual(["ONE", "TWO", "ONETWO"]);
    expect([folder.code, read("copy/a/b.txt"), readdirSync(join(cwd, "copy"))]).toEqual([0, "deep", ["a"]]);
    expect([wrong.code, wrong.stderr]).toEqual([
      2,
      `error: "count" of ${id} is not a file; its files are pages, site, loud, shout.loud\n`,
    ]);
  });

  it("names a missing path before anything is stored or started", async ({ expect }) => {
    const { cwd, run } = machine();
    const { code, stderr } = await run("submit", "-f", "w.json", "--site", "site", "--pages", "@b.txt,gone.txt");
    expect([code, stderr]).toEqual([2, 'error: item 2 of --pages: "gone.txt" does not exist\n']);
    expect(existsSync(join(cwd, "state"))).toBe(false);
  });
});
