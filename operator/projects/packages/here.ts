import { execFile } from "node:child_process";
import { existsSync } from "node:fs";
import { promisify } from "node:util";
import { ProjectError, type Requirements, type Target } from "../front-end.ts";
import type { Ecosystem } from "../project.ts";
import { resolvePackages } from "./resolve.ts";
import { PYTHON_REPORT, targetFrom } from "./target.ts";

async function askPython(): Promise<Target> {
  const program = `import json; print(json.dumps(${PYTHON_REPORT}))`;
  const { stdout } = await promisify(execFile)("python3", ["-I", "-S", "-c", program]).catch((error: Error) => {
    throw new ProjectError(`python3 cannot be run on this machine: ${error.message}`);
  });
  return targetFrom(JSON.parse(stdout));
}

let python: Promise<Target> | undefined;

/** This machine, with the interpreter that local runs use. */
export async function hostTarget(ecosystem: Ecosystem): Promise<Target> {
  if (ecosystem === "node")
    return targetFrom({ os: process.platform, machine: process.arch, musl: existsSync("/etc/alpine-release") });
  python ??= askPython();
  return python;
}

/** The folder of some packages, installed for this machine. */
export async function installHere(
  requirements: Requirements,
  ecosystem: Ecosystem,
  say: (text: string) => void,
): Promise<string | undefined> {
  return (await resolvePackages(requirements, await hostTarget(ecosystem), say))?.folder();
}
