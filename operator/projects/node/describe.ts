import { spawn } from "node:child_process";
import { once } from "node:events";
import { join } from "node:path";
import type { Readable } from "node:stream";
import { type JsonObject, parseJson } from "../../api/json.ts";
import { assetPath } from "../../assets.ts";
import type { DescribeAnswer, Described, DescribeRequest } from "../../runtime/node/describe.ts";
import { type DescribedService, type Description, ProjectError } from "../front-end.ts";
import type { Project } from "../project.ts";
import { type Compiled, compile } from "./compile.ts";
import { dependenciesOf, readPackageJson } from "./package-json.ts";

/** Runs the code in a process of its own, whose standard output is this one's standard error. */
async function load(request: DescribeRequest): Promise<DescribeAnswer> {
  const child = spawn(process.execPath, [assetPath("runtime/describe.cjs")], { stdio: ["pipe", 2, 2, "pipe"] });
  const chunks: Buffer[] = [];
  const answers = (child.stdio[3] as Readable).on("data", (chunk: Buffer) => chunks.push(chunk));
  child.stdin?.on("error", () => {}).end(JSON.stringify(request));
  const [[code, signal]] = await Promise.all([once(child, "exit"), once(answers, "close")]);
  if (chunks.length > 0) return parseJson(Buffer.concat(chunks).toString()) as DescribeAnswer;
  return {
    error: `Its process ended with ${signal ?? `exit code ${code}`} before it had loaded`,
    missingPackage: false,
  };
}

/** A package that only this machine has would fail in the pod. */
function checkPackages({ packages }: Compiled, project: Project, services: readonly Described[]): void {
  const bringsItsOwn = ({ service: { script } }: Described) => !script || script.image || script.packages === false;
  if (services.length > 0 && services.every(bringsItsOwn)) return;
  const manifest = readPackageJson(project);
  const declared = dependenciesOf(manifest);
  for (const [name, importer] of packages) {
    if (declared.includes(name)) continue;
    const where = manifest.devDependencies?.[name]
      ? "is only among the devDependencies"
      : "is not among the dependencies";
    throw new ProjectError(
      `${project.shown(importer)} imports ${name}, which ${where} of ${project.shown("package.json")}, so a pod would not have it. ` +
        `Run: npm install --save-prod ${name}`,
    );
  }
}

export async function describe(file: string, project: Project): Promise<Description> {
  const code = await compile(file, project, { everyModule: true });
  const map = `//# sourceMappingURL=data:application/json;base64,${Buffer.from(code.sourceMap).toString("base64")}`;
  const request = { root: project.root, file: join(project.root, code.main), code: code.text + map };
  let answer = await load(request);
  if ("error" in answer && answer.missingPackage) {
    checkPackages(code, project, []);
    const packages = await project.packages?.();
    if (packages) answer = await load({ ...request, packages });
  }
  if ("error" in answer) throw new ProjectError(answer.error.replaceAll(".baton.mjs", ""));
  checkPackages(code, project, answer.services);
  const language = /\.[cm]?ts$/.test(file) ? "typescript" : "node";
  const services = answer.services.map(
    ({ name, service, hasFunction, place }): DescribedService => ({
      name,
      service: (hasFunction ? { ...service, script: { language, ...service.script } } : service) as JsonObject,
      ...(hasFunction && { function: name }),
      place: place && { file: project.shown(place.file), line: place.line },
    }),
  );
  return { services, code };
}
