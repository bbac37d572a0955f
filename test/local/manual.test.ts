import { globSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, test } from "vitest";
import { formatFinding } from "../../operator/manifests/findings.ts";
import { lintManifests } from "../../operator/manifests/lint.ts";
import { loadManifests, MANIFEST_FILE } from "../../operator/manifests/load.ts";
import { followPage, inScratchFolder, runCommand, saveFiles } from "../manual/follow.ts";
import { brokenLinks } from "../manual/links.ts";
import { showsOutput } from "../manual/output.ts";
import { examplesOf, pagesWithCommands, parseExamples, TESTED_PAGES } from "../manual/pages.ts";
import { ROOT } from "../support/commands.ts";

test.each(pagesWithCommands(false))("%s works as shown", (page) => followPage(page));

test.each(TESTED_PAGES)("the manifests of %s pass lint without a warning", (page) =>
  inScratchFolder(async (folder) => {
    const manifests = saveFiles(page, folder).filter(
      (file) => MANIFEST_FILE.test(file) && !readFileSync(file, "utf8").includes("argoproj.io/"),
    );
    expect(lintManifests(await loadManifests(manifests)).map(formatFinding)).toEqual([]);
  }),
);

test("a file of examples/ that a page shows is shown as it is", () => {
  const shown = TESTED_PAGES.flatMap(examplesOf).filter(({ name }) => name?.startsWith("examples/"));
  expect(shown).not.toEqual([]);
  for (const { name, text } of shown) expect(text).toBe(`# ${name}\n${readFileSync(join(ROOT, name), "utf8")}`);
});

test("every relative link in the Markdown leads to a file and a heading", () => {
  const pages = globSync(["*.md", "{charts,docs,examples,images,operator,test}/**/*.md"], { cwd: ROOT });
  expect(pages).toEqual(expect.arrayContaining(["README.md", "docs/how-to/fan-out.md", "test/cluster/README.md"]));
  expect(pages.flatMap((page) => brokenLinks(join(ROOT, page)).map((link) => `${page}: ${link}`))).toEqual([]);
});

describe("the checks on the manual notice", () => {
  const block = (language, text) => `\`\`\`${language}\n${text}\n\`\`\`\n`;

  test("a block that nothing would run", () => {
    expect(() => parseExamples("p.md", `Text\n\n${block("sh", "baton list")}`)).toThrow("p.md:3: start this block");
    expect(() => parseExamples("p.md", `<!-- test: skip -->\n${block("sh", "baton list")}`)).toThrow("because REASON");
  });

  test("a wrong exit code, and wrong output", async () => {
    const page = block("console", "$ exit 1 # exits with 1\n$ exit 1\n$ echo two\none");
    const [right, wrongCode, wrongOutput] = parseExamples("p.md", page);
    await runCommand(right, ROOT);
    await expect(runCommand(wrongCode, ROOT)).rejects.toThrow("p.md:3");
    await expect(runCommand(wrongOutput, ROOT)).rejects.toThrow("p.md:4");
  });

  test("any difference in output but times and generated names", () => {
    const shown = "...\nRun a-x7k2p Succeeded in 0.6s\nsum: 14\n";
    expect(showsOutput(shown, "Running a\nRun a-b2c4d  Succeeded in 1m02s\nsum: 14\n")).toBe(true);
    expect(showsOutput(shown, "Run a-b2c4d Succeeded in 0.6s\nsum: 140\n")).toBe(false);
    expect(showsOutput(shown, "Run a-b2c4d Succeeded in 0.6s\nsum: 14\nmore: 1\n")).toBe(false);
  });

  test("a missing file, and a missing heading", () =>
    inScratchFolder(async (folder) => {
      const page = join(folder, "p.md");
      writeFileSync(page, "# A `b`'s ID\n[ok](#a-bs-id) [ok](p.md#a-bs-id) [x](q.md) [x](p.md#b)\n");
      expect(brokenLinks(page)).toEqual(["q.md", "p.md#b"]);
    }));
});
