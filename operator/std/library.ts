import { readFileSync } from "node:fs";
import { fileNames } from "../api/files.ts";
import { API_VERSION, STD } from "../api/names.ts";
import type { Library } from "../api/resources.ts";
import type { Catalog } from "../api/stored.ts";
import { assetPath } from "../assets.ts";
import { withReturns } from "../engine/catalog.ts";
import { FETCH_SERVICE, fetchService, stdSpec } from "./services.ts";

const sources = new Map<string, string>();

function sourceOf(service: string): string {
  const text = sources.get(service) ?? readFileSync(assetPath(`std/${service}`), "utf8");
  sources.set(service, text);
  return text;
}

/** It is stored nowhere, so it has no namespace and no UID. Only the operator knows, and needs, the image. */
const stdLibrary = (gitImage?: string): Library =>
  ({ apiVersion: API_VERSION, kind: "Library", metadata: { name: STD }, spec: stdSpec(sourceOf, gitImage) }) as Library;

export const isBuiltIn = (library: Library | undefined): boolean => library !== undefined && !library.metadata.uid;

/** Adds the built-in Library if it is among the names, unless a user's own has its name. */
export const withStd = (
  libraries: ReadonlyMap<string, Library>,
  names: readonly string[],
  gitImage?: string,
): Map<string, Library> =>
  new Map(names.includes(STD) && !libraries.has(STD) ? [[STD, stdLibrary(gitImage)], ...libraries] : libraries);

/** Adds the service that fetches addresses, if the run has a param that could be given one. */
export function withFetcher(catalog: Catalog): Catalog {
  const takesFiles = [...catalog.values()].flat().some(({ service }) => fileNames(service.params).length > 0);
  if (!takesFiles || catalog.has(FETCH_SERVICE)) return catalog;
  return new Map([...catalog, [FETCH_SERVICE, [{ service: withReturns(fetchService(sourceOf)) }]]]);
}
