import { mkdtemp, rm, writeFile } from "node:fs/promises";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { pathToFileURL } from "node:url";
import { ProjectError, type Requirements, type Target } from "../front-end.ts";
import type { Project } from "../project.ts";
import { type Declared, declaredFor, packageName, SDK_NAMES } from "./python-files.ts";
import { compileBytecode, makeCommandsPortable, removeTestSuites } from "./python-installed.ts";
import { allowsPython } from "./python-version.ts";
import { describeTarget } from "./target.ts";
import { targetArguments, UvFailure, uv } from "./uv.ts";

const OWN_IMAGE = "give the service an `image` that has the packages, and `packages: false`";
const NO_WHEEL = `Baton installs only wheels. Choose a version that has one; or build one with \`pip wheel\` and name its folder with --find-links; or ${OWN_IMAGE}.`;

async function explained<T>({ file }: Declared, target: Target, work: Promise<T>): Promise<T> {
  return work.catch((error: unknown) => {
    if (!(error instanceof UvFailure)) throw error;
    const advice = /wheel|no-build|building .* disabled/i.test(error.message) ? `\n${NO_WHEEL}` : "";
    throw new ProjectError(
      `the packages of ${file} cannot be had for ${describeTarget(target)}. uv says:\n${error.message}${advice}`,
    );
  });
}

async function compile({ from }: Declared, target: Target, cwd: string): Promise<string> {
  const scratch = await mkdtemp(join(tmpdir(), "baton-"));
  try {
    // A marker that is never true drops a package, whoever asks for it.
    const overrides = join(scratch, "overrides.txt");
    await writeFile(overrides, SDK_NAMES.map((name) => `${name}; sys_platform == "never"\n`).join(""));
    const [source, input] = "path" in from ? [from.path, ""] : ["-", from.lines.join("\n")];
    const options = ["--generate-hashes", "--no-header", "--no-annotate", `--overrides=${overrides}`];
    return await uv(["pip", "compile", source, ...options, ...targetArguments(target)], { cwd, input });
  } finally {
    await rm(scratch, { recursive: true, force: true });
  }
}

/** One package a line, in a form that does not depend on the version of uv. The project itself travels as a bundle. */
function normalized(output: string, { file }: Declared, root: string): string {
  const lines = output
    .replace(/\\\r?\n/g, " ")
    .split(/\r?\n/)
    .map((line) =>
      line
        .replace(/(^|\s)#.*/, "")
        .trim()
        .replace(/\s+/g, " "),
    );
  const isProject = (line: string): boolean => /^(-e )?\.\/?$/.test(line) || line.endsWith(pathToFileURL(root).href);
  const wanted = lines.filter(
    (line) => line && !line.startsWith("--") && !isProject(line) && !SDK_NAMES.includes(packageName(line)),
  );
  const unbuilt = wanted.find((line) => /^-e |^\.|(^| @ )(file:|git\+)/.test(line) && !/\.whl\b/.test(line));
  if (unbuilt) throw new ProjectError(`${file} asks for "${unbuilt}", which would have to be built.\n${NO_WHEEL}`);
  const sorted = wanted.map((line) => {
    const [requirement, ...hashes] = line.split(" --hash=");
    return [requirement, ...hashes.sort()].join(" --hash=");
  });
  return sorted.sort().join("\n");
}

export async function pythonRequirements(
  file: string,
  project: Project,
  source?: string,
): Promise<Requirements | undefined> {
  const declared = declaredFor(file, project, source);
  if (!declared) return undefined;
  const { requiresPython, locked, options } = declared;
  const cwd = project.root;
  const install = (lock: string, target: Target, ...more: string[]): Promise<string> => {
    const args = ["pip", "install", "--no-deps", "--requirements=-", ...targetArguments(target), ...more];
    return explained(declared, target, uv(args, { cwd, input: [...options, lock].join("\n") }));
  };
  return {
    file: declared.file,
    inputs: JSON.stringify(declared.inputs),
    async lock(target) {
      if (requiresPython && !allowsPython(requiresPython, target.python ?? ""))
        throw new ProjectError(
          `${declared.file} has requires-python = "${requiresPython}", but the services would run with ${describeTarget(target)}. ` +
            "Change that line; or give them an `image` with such a Python; or, for a local run, put one first on the PATH.",
        );
      const exported = ["export", "--frozen", "--format=requirements-txt", "--no-header", ...(locked ?? [])];
      const output = locked ? uv(exported, { cwd }) : compile(declared, target, cwd);
      return normalized(await explained(declared, target, output), declared, cwd);
    },
    async install(lock, target, folder, say) {
      await install(lock, target, `--target=${folder}`, "--link-mode=copy");
      await rm(join(folder, ".lock"), { force: true });
      await makeCommandsPortable(folder);
      const trimmed = await removeTestSuites(folder);
      if (trimmed.length > 0) say(`note: the test suites of these packages are left out: ${trimmed.join(", ")}`);
      await compileBytecode(folder, target, say);
    },
  };
}
