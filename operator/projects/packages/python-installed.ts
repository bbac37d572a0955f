import { existsSync, readFileSync } from "node:fs";
import { readdir, readFile, rm, writeFile } from "node:fs/promises";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { glob } from "tinyglobby";
import type { Target } from "../front-end.ts";
import { uv } from "./uv.ts";

// Makes a folder that uv has filled fit for pods.

/** `from a.tests.b import c`, `import a.tests`, `from .tests import c` or `from a import tests`. */
const IMPORTS_TESTS = /^[ \t]*(?:from|import)[ \t]+(\w*)[^#\n]*\btests\b/gm;

/**
 * Every pod would unpack a package's own test suite, which is a third of pandas' files. It stays if any module outside a
 * test suite imports from it. Answers with the packages that lost theirs.
 */
export async function removeTestSuites(folder: string): Promise<string[]> {
  const topOf = (path: string): string => path.split("/")[0] as string;
  const suites = await glob("*/**/tests/__init__.py", { cwd: folder, ignore: "*/**/tests/**/tests/**" });
  if (suites.length === 0) return [];
  const imported = new Set<string>();
  for (const path of await glob("**/*.py", { cwd: folder, ignore: ["*/**/tests/**", "**/conftest.py"] })) {
    const text = readFileSync(join(folder, path), "latin1");
    for (const [, named] of text.matchAll(IMPORTS_TESTS)) imported.add(named || topOf(path));
  }
  const unused = suites.filter((path) => !imported.has(topOf(path)));
  for (const path of unused) await rm(join(folder, path, ".."), { recursive: true });
  return [...new Set(unused.map(topOf))].sort();
}

/** Without byte-code each pod would compile all that it imports, which takes pandas several seconds. */
export async function compileBytecode(folder: string, { python }: Target, say: (text: string) => void): Promise<void> {
  // A file that does not compile, such as a template, is left for Python to judge if it is ever imported.
  const program = `import compileall, py_compile, re, sys
compileall.compile_dir(sys.argv[1], ddir="", quiet=2, workers=0, rx=re.compile(re.escape(sys.argv[1]) + ".*/tests/"),
                       invalidation_mode=py_compile.PycInvalidationMode.UNCHECKED_HASH)`;
  const run = [
    "run",
    "--no-project",
    "--no-env-file",
    `--python=cpython@${python}`,
    "python",
    "-I",
    "-c",
    program,
    folder,
  ];
  await uv(run, { cwd: tmpdir() }).catch((error: Error) => {
    const [cause] = error.message.split("\n");
    say(
      `warning: with no Python ${python} here to compile them, the packages will be slower to import in pods (${cause})`,
    );
  });
}

/** uv writes this machine's interpreter into the commands that packages bring. */
export async function makeCommandsPortable(folder: string): Promise<void> {
  const bin = join(folder, "bin");
  for (const entry of existsSync(bin) ? await readdir(bin, { withFileTypes: true }) : []) {
    const text = entry.isFile() ? await readFile(join(bin, entry.name), "latin1") : "";
    const shebang = /^#!(.*python.*|\/bin\/sh\n'''exec'.*\n' ''')\n/;
    if (shebang.test(text))
      await writeFile(join(bin, entry.name), text.replace(shebang, "#!/usr/bin/env python3\n"), "latin1");
  }
}
