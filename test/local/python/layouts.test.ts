import { readdirSync } from "node:fs";
import { describe, expect, test } from "vitest";
import { projectOf } from "./project.ts";

describe("a script that is not run", () => {
  test("brings what it imports, wherever and however it is written", async () => {
    const script = `\uFEFF"""import in_a_string"""
import os, first as one, tools.deep.second  # import in_a_comment
from tools import (
    third,  # a (comment)
    not_a_module,
)
def main():
    if True: import \\
        late
    match 1:
        case _: return importlib.import_module("by_name")
raise SystemExit("it must not be run")`.replaceAll("\n", "\r\n");
    const wanted = ["by_name.py", "first.py", "late.py", "next.py", "tools/deep/second.py", "tools/third.py"];
    const others = ["in_a_string.py", "in_a_comment.py", "tools/unused.py"];
    const empty = Object.fromEntries([...wanted, ...others].map((name) => [name, ""]));
    const code = await projectOf({ "run.py": script, ...empty, "first.py": "import next, first, run" }).trace();
    expect(code?.files).toEqual([...wanted, "run.py"].sort());
  });

  test("needs no bundle for Python's modules, for itself, or for being in a package", async () => {
    const files = { "jobs/yaml.py": "import csv, yaml, baton", "jobs/csv.py": "", "jobs/__init__.py": "" };
    expect(await projectOf(files).trace()).toBeUndefined();
  });

  test("finds the code where pyproject.toml says it is", async () => {
    const pyproject = '[tool.setuptools.packages.find]\nwhere = ["lib"]';
    const files = { "bin/run.py": "import shop", "lib/shop/__init__.py": "", "pyproject.toml": pyproject };
    expect(await projectOf(files).trace()).toMatchObject({ roots: ["bin", "lib", "."], folders: ["lib/shop"] });
  });
});

const ANSWERS = "from baton import service\n@service\ndef answer() -> str:\n    return value()\n";
const READS = 'from pathlib import Path\ndef value(): return (Path(__file__).parent / "answer.txt").read_text()';

test.concurrent.for<[string, Record<string, string>]>([
  [
    "a flat folder, with a virtual environment and modules named like Python's",
    {
      "select.py": `from helpers import value\nprint("noise")\n${ANSWERS}`,
      "helpers.py": 'def value():\n    import late\n    return open("data/answer.txt").read()',
      "late.py": "",
      "email.py": 'raise SystemExit("not this one")',
      "data/answer.txt": "42",
      ".venv/pyvenv.cfg": "",
      ".venv/lib/site-packages/late.py": 'raise SystemExit("not this one")',
    },
  ],
  [
    "src/, with services in two modules",
    {
      "my pipeline.py": "import shop.steps",
      "pyproject.toml": '[project]\nname = "shop"',
      "src/shop/__init__.py": "",
      "src/shop/steps.py": `from .tools.reading import value\n${ANSWERS}`,
      "src/shop/tools/reading.py": READS,
      "src/shop/tools/answer.txt": "42",
    },
  ],
  [
    "a package with relative imports",
    {
      "shop/flows/daily.py": `from .. import reading\nfrom shop.reading import value\n${ANSWERS}`,
      "shop/flows/__init__.py": "",
      "shop/__init__.py": "",
      "shop/reading.py": READS,
      "shop/answer.txt": "42",
    },
  ],
  [
    "a folder that the file adds to sys.path",
    {
      "pipeline.py": `import os, sys\nsys.path.append(os.path.dirname(__file__) + "/" + "vendor"[:4])\nfrom reading import value\n${ANSWERS}`,
      "vend/reading.py": READS,
      "vend/answer.txt": "42",
    },
  ],
])("a project runs from %s", async ([, files]) => {
  const project = projectOf(files);
  const { results, stderr } = await project.submit("--chain", "answer");
  expect(results, stderr).toEqual({ answer: "42" });
  expect(readdirSync(project.root, { recursive: true }).join()).not.toContain("__pycache__");
});
