import { readFileSync } from "node:fs";
import type { LibrarySpec } from "../api/resources.ts";
import { assetPath } from "../assets.ts";
import type { Settings } from "../settings/settings.ts";

export const JOB_SERVICE = "job";
export const NODES_SERVICE = "job-nodes";
export const NODES_PARAMS = ["program", "data0", "data1", "data2"] as const;

export const libraryName = ({ instance }: Settings): string =>
  instance ? `baton-jobs-${instance.toLowerCase().replace(/[^a-z0-9]+/g, "-")}` : "baton-jobs";

/** The two services that every request's Workflow uses. */
export function jobLibrary({ gateway }: Settings): LibrarySpec {
  const part = { type: "string", description: "A third of the files and inputs, compressed." } as const;
  return {
    description: "The job gateway's own services. It undoes any change.",
    services: {
      [JOB_SERVICE]: {
        description: "Runs a chain of jobs and returns the HTTP response.",
        builtin: "job",
        children: true,
        params: { "*": {} },
        returns: ["status", "headers", "body"],
        display: { show: ["status"] },
      },
      [NODES_SERVICE]: {
        description: "Runs nodes of one group of a job, one after the other.",
        sandbox: true,
        ...(gateway.warmPods > 0 && { warm: { pods: gateway.warmPods } }),
        params: {
          program: { type: "object", description: "The command, its devices and its nodes." },
          data0: part,
          data1: part,
          data2: part,
        },
        returns: ["nodes"],
        script: { language: "python", source: readFileSync(assetPath("jobs/runner.py"), "utf8") },
      },
    },
  };
}
