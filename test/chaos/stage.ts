import { type JsonObject, parseJson } from "../../operator/api/json.ts";
import { API_VERSION } from "../../operator/api/names.ts";
import type { Workflow, WorkflowSpec } from "../../operator/api/resources.ts";
import { hasCode, isAlreadyExists, type Kube } from "../../operator/kube/port.ts";
import { until } from "../support/until.ts";

/** A fresh namespace for one scenario. */
export interface Stage {
  kube: Kube;
  namespace: string;
}

export interface Verdict {
  figures: Record<string, number | string>;
  /** Empty when all went as it must. */
  problems: string[];
}

/** Tries until the API server is back. For a moment after it starts, it refuses everyone. */
export async function despiteOutage<T>(request: () => Promise<T>): Promise<T> {
  let failure: unknown;
  const once = () =>
    request().then(
      (answer) => ({ answer }),
      (error: unknown) => {
        if (hasCode(error, 400, 422)) throw error;
        failure = error;
      },
    );
  return (await until(once, { timeoutMs: 120_000, intervalMs: 500, explain: () => String(failure) }))?.answer as T;
}

export async function submit({ kube, namespace }: Stage, name: string, spec: WorkflowSpec): Promise<void> {
  const draft = { apiVersion: API_VERSION, kind: "Workflow" as const, metadata: { name, namespace }, spec };
  await despiteOutage(() =>
    kube.create("Workflow", draft).catch((error: unknown) => {
      if (!isAlreadyExists(error)) throw error;
    }),
  );
}

export async function resultsOf({ kube, namespace }: Stage, { status }: Workflow): Promise<JsonObject> {
  const results: JsonObject = {};
  for (const name of status?.resultsRefs ?? []) {
    const stored = await despiteOutage(() => kube.get("ConfigMap", namespace, name));
    for (const [key, text] of Object.entries(stored?.data ?? {})) results[key] = parseJson(text);
  }
  return results;
}

export const secondsSince = (start: number): number => Math.round((Date.now() - start) / 1000);
