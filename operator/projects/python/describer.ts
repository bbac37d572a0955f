import { spawn } from "node:child_process";
import { once } from "node:events";
import { existsSync } from "node:fs";
import { mkdtemp, readFile, rm } from "node:fs/promises";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { type JsonObject, parseJson } from "../../api/json.ts";
import { assetPath } from "../../assets.ts";
import { ProjectError } from "../front-end.ts";
import type { Project } from "../project.ts";

interface Found {
  name: string;
  place: { file: string; line: number };
}

/** What baton_describe.py found. Paths are absolute. */
export interface Answer {
  description: string;
  services: (Found & ({ service: JsonObject; function: string; main: string | null } | { mistake: string }))[];
  /** All that loading the file imported. `installed` is in this machine's Python, and `packages` the project's. */
  modules: Record<string, { file: string; origin: "own" | "packages" | "installed" | "standard" | "outside" }>;
}

/** The project's packages are for the Python on the PATH. Without them, its virtual environment may have what it needs. */
function interpreter(root: string, packages: string | undefined): string {
  const own = [".venv", "venv"].map((name) => join(root, name, "bin", "python3")).find(existsSync);
  return (packages === undefined && own) || "python3";
}

/** Loads a file in a child process. All that it prints goes to standard error. */
export async function runDescriber(project: Project, main: string, roots: string[]): Promise<Answer> {
  const packages = await project.packages?.();
  const folder = await mkdtemp(join(tmpdir(), "baton-describe-"));
  try {
    const [answer, python] = [join(folder, "answer.json"), interpreter(project.root, packages)];
    const places = { root: project.root, cwd: process.cwd(), runtime: assetPath("runtime"), answer };
    const request = JSON.stringify({ ...places, main, roots, packages: packages ?? null });
    const child = spawn(python, ["-u", "-X", "utf8", assetPath("python/baton_describe.py"), request], {
      cwd: project.root,
      stdio: ["ignore", 2, 2],
      // The order of a set must not change what is rendered.
      env: { ...process.env, PYTHONHASHSEED: "0" },
    });
    const [code, signal] = await once(child, "exit").catch((error: Error) => {
      throw new ProjectError(`loading it needs Python 3.9 or later, as ${python}: ${error.message}`);
    });
    const text = await readFile(answer, "utf8").catch(() => "");
    if (text === "") throw new ProjectError(`Python ended with ${signal ?? `code ${code}`} while it loaded this file`);
    const found = parseJson(text) as unknown as Answer | { traceback: string };
    if ("traceback" in found) throw new ProjectError(found.traceback.trimEnd());
    return found;
  } finally {
    await rm(folder, { recursive: true, force: true });
  }
}
