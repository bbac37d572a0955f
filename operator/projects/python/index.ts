import { type DescribedService, type FrontEnd, ProjectError } from "../front-end.ts";
import type { Project } from "../project.ts";
import { type Answer, runDescriber } from "./describer.ts";
import { Layout } from "./layout.ts";

function described(found: Answer["services"][number], project: Project): DescribedService {
  const place = { file: project.shown(found.place.file), line: found.place.line };
  if ("mistake" in found) throw new ProjectError(`${place.file}:${place.line}: ${found.name}: ${found.mistake}`);
  const main = found.main === null ? undefined : project.relative(found.main);
  return { name: found.name, service: found.service, function: found.function, place, ...(main && { main }) };
}

/** What loaded here, and will not in a pod of the stock image. */
function notesOn({ modules }: Answer, layout: Layout): string[] {
  return [...layout.foreign].sort().flatMap((name) => {
    const { origin, file } = (Object.hasOwn(modules, name) && modules[name]) || {};
    if (origin === "outside") return [`${name} is left out: ${file} is outside the project's folder`];
    if (origin !== "installed") return [];
    return [`${name} is left out: it is installed here, but pyproject.toml or requirements.txt does not ask for it`];
  });
}

export const pythonFrontEnd: FrontEnd = {
  async describe(file, project) {
    const layout = new Layout(file, project);
    const answer = await runDescriber(project, layout.main, layout.roots);
    // Only running it shows what it imports by a computed name, or from a folder that it adds to sys.path.
    for (const { file: loaded, origin } of Object.values(answer.modules))
      if (origin === "own") layout.add(project.relative(loaded) as string);
    const services = answer.services.map((found) => described(found, project));
    if (services.some(({ service }) => !Object.hasOwn(service.script as object, "image")))
      for (const note of notesOn(answer, layout)) process.stderr.write(`note: ${note}\n`);
    return { description: answer.description.slice(0, 4096) || undefined, services, code: layout.code() };
  },

  async trace(file, project) {
    const layout = new Layout(file, project);
    return layout.importsOwnFiles ? layout.code() : undefined;
  },
};
