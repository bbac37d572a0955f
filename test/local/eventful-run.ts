import type { WorkflowSpec } from "../../operator/api/resources.ts";

const sh = (source: string) => ({ script: { language: "sh", source } }) as const;

/** Two steps that succeed, a cache hit, and a step that fails twice: four pods. */
export const EVENTFUL: WorkflowSpec = {
  chain: [{ service: "known" }, { service: "plain" }, { service: "known" }, { service: "broken" }],
  services: {
    known: { cache: {}, ...sh("true") },
    plain: sh("true"),
    broken: { retry: { limit: 1, backoff: "1s" }, ...sh("exit 3") },
  },
};
