import { cloneJson, type JsonObject } from "../../api/json.ts";
import type { Finding } from "../../manifests/findings.ts";
import type { Document } from "../../manifests/read.ts";
import { lintConverted } from "./check.ts";
import { type Converted, Pass } from "./objects.ts";
import { type Options, Project } from "./project.ts";

import { mark } from "./report.ts";
import type { Input } from "./sources.ts";

export type { Options } from "./project.ts";
export { readInput } from "./sources.ts";

/** A finding with `warning` changes no outcome. Any other needs a person, and has a marker in its object. */
export interface Imported {
  objects: JsonObject[];
  findings: Finding[];
}

/** A Workflow that runs a template, as `argo submit --from` would make it. */
function submitted(name: string, documents: readonly Document[]): Document {
  const { catalog } = new Project(documents, {});
  const source = catalog.sources.find((each) => each.library !== undefined && each.name === name);
  const workflowTemplateRef = { name, clusterScope: source?.kind === "ClusterWorkflowTemplate" };
  const metadata = { generateName: `${name}-`, namespace: source?.namespace ?? null };
  return {
    value: { apiVersion: "argoproj.io/v1alpha1", kind: "Workflow", metadata, spec: { workflowTemplateRef } },
    locate: () => source?.root.place ?? { file: "--from" },
  };
}

/** Converts the project until a pass learns nothing new. */
function settled(project: Project): Converted[] {
  let converted: Converted[] = [];
  for (let size = -1; size !== project.size; ) {
    size = project.size;
    converted = new Pass(project).run();
  }
  return converted;
}

/** Argo's objects as Baton's. `from` names templates that are each to get a Workflow too. */
export async function importArgo(
  { documents, findings }: Input,
  options: Options & { from?: string[] } = {},
): Promise<Imported> {
  const runs = (options.from ?? []).map((name) => submitted(name, documents));
  const project = new Project([...documents, ...runs], options);
  let converted = settled(project);
  const uncalled = project.templates.filter(({ isCalled }) => !isCalled);
  for (const template of uncalled) template.hasNoCaller = true;
  if (uncalled.length > 0) converted = settled(project);
  converted = converted.map((each) => ({ ...each, object: cloneJson(each.object) }));
  const refused = await lintConverted(converted);
  // What could not be read may belong to any object of its file.
  for (const { object, source } of converted)
    for (const finding of findings)
      if (finding.file === source.root.place.file) mark(object.spec as JsonObject, finding);
  return {
    objects: converted.map(({ object }) => object),
    findings: [...findings, ...project.report.findings, ...refused],
  };
}
