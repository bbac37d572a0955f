import { existsSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { isJsonObject } from "../../api/json.ts";
import { decodeText } from "../../manifests/decode.ts";
import { ProjectError } from "../front-end.ts";
import type { Project } from "../project.ts";

export type Ranges = Record<string, string>;

export interface PackageJson {
  dependencies?: Ranges;
  optionalDependencies?: Ranges;
  devDependencies?: Ranges;
  overrides?: unknown;
}

/** Every pod has the SDK, and a registry's package of this name is someone else's. */
export const SDK = "baton";

export function readProjectText(project: Project, name: string): string | undefined {
  const path = join(project.root, name);
  return existsSync(path) ? decodeText(readFileSync(path)) : undefined;
}

export function readProjectJson<Content>(project: Project, name: string): Content | undefined {
  try {
    const text = readProjectText(project, name);
    if (text === undefined) return undefined;
    const content = JSON.parse(text);
    if (isJsonObject(content)) return content as Content;
    throw new Error("it must hold an object");
  } catch (error) {
    throw new ProjectError(`${project.shown(name)} cannot be read: ${(error as Error).message}`);
  }
}

export const readPackageJson = (project: Project): PackageJson => readProjectJson(project, "package.json") ?? {};

/** Sorted, and without the SDK. */
export function rangesOf(ranges: Ranges = {}): Ranges {
  const names = Object.keys(ranges ?? {}).filter((name) => name !== SDK);
  return Object.fromEntries(names.sort().map((name) => [name, String(ranges[name])]));
}

/** The names of the packages that a pod gets. */
export const dependenciesOf = ({ dependencies, optionalDependencies }: PackageJson): string[] =>
  Object.keys(rangesOf({ ...dependencies, ...optionalDependencies }));
