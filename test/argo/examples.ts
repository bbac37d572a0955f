import { readFileSync } from "node:fs";
import { join } from "node:path";
import { isJsonObject, type JsonObject } from "../../operator/api/json.ts";
import { parseDocuments } from "../../operator/manifests/read.ts";

/** What Argo did with one example. README.md describes the fields. */
export interface Example {
  path: string;
  needs: string[];
  phase: string;
  pods: number;
  stdout: [template: string, log: string][];
  outputs: Record<string, string>;
  stable: boolean;
  reliable?: string[];
}

export interface Outcomes {
  images: Record<string, string>;
  examples: Example[];
}

export const readOutcomes = (folder: string): Outcomes =>
  JSON.parse(readFileSync(join(folder, "outcomes.json"), "utf8"));

export const objectsIn = (text: string): JsonObject[] =>
  parseDocuments("", text)
    .documents.map(({ value }) => value)
    .filter(isJsonObject);

/** The Secrets and ConfigMaps that an example's comments tell its reader to make. */
export function askedFor(text: string): JsonObject[] {
  const secrets = [...text.matchAll(/^# kubectl create secret generic (\S+) --from-literal=([^=]+)=(\S+)/gm)].map(
    ([, name = "", key = "", value = ""]) => ({
      apiVersion: "v1",
      kind: "Secret",
      metadata: { name },
      stringData: { [key]: value },
    }),
  );
  const written = text.match(/^# apiVersion: v1\n(# .*\n)+/gm) ?? [];
  return [...secrets, ...written.flatMap((block) => objectsIn(block.replace(/^# /gm, "")))];
}
