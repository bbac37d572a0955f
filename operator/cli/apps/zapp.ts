import { join } from "node:path";
import { split } from "shlex";
import * as z from "zod";
import { formatPath, type Path } from "../../api/problems.ts";
import { JOB_FILES, ROUTES_FILE } from "../../jobs/bundle.ts";
import { joinArguments, parseJob } from "../../jobs/description.ts";
import { JobError } from "../../jobs/errors.ts";
import { formatFinding } from "../../manifests/findings.ts";
import { readDocuments } from "../../manifests/read.ts";
import { InputError } from "../exit.ts";

export const ZAPP_FILE = "zapp.yaml";

// The rest of a group is a job's, and is checked as one.
const groups = z.array(z.looseObject({ path: z.string(), args: z.string().nullish(), env: z.unknown().optional() }));
const globs = z.array(z.string().min(1)).nullish();
const requirement = z.string().regex(/^[A-Za-z0-9]/, "must start with a package's name");

const schema = z.strictObject({
  project_type: z.literal("python").optional(),
  meta: z.looseObject({
    name: z.string().regex(/^\w[\w.-]{0,127}$/, "must be letters, digits, dots, dashes and underscores"),
  }),
  help: z.unknown().optional(),
  execution: z.strictObject({
    groups,
    routes: z
      .array(
        z.strictObject({
          method: z.string().regex(/^[A-Z]+$/, "must be a method in capitals"),
          path: z.string().startsWith("/"),
          groups,
        }),
      )
      .nullish(),
  }),
  bundling: globs,
  ui: globs,
  // A pair also gives the name that the package is imported by, which pip does not need.
  dependencies: z.array(z.union([requirement, z.tuple([requirement, z.string()])])).nullish(),
});

export interface Zapp {
  name: string;
  patterns: string[];
  dependencies: string[];
  /** The files that describe its jobs, by path in the bundle. */
  generated: Map<string, string>;
}

function describe(written: z.infer<typeof groups>): string {
  const job = JSON.stringify(
    written.map(({ path, args, env, ...rest }) => ({
      ...rest,
      exec: { path, args: joinArguments(split(args ?? "")), env },
    })),
  );
  // Which account it will run in is not known yet, so any that it names passes.
  parseJob(job.replace(/swift:\/\/[^/"]+\//g, "swift://~/"), "~");
  return job;
}

export async function readZapp(folder: string): Promise<Zapp> {
  const file = join(folder, ZAPP_FILE);
  const { documents, findings } = await readDocuments(file);
  if (findings.length > 0) throw new InputError(findings.map(formatFinding).join("\n"));
  const [document, second] = documents;
  if (!document || second) throw new InputError(`${file} must hold one document`);
  const at = (path: Path, message: string): string =>
    formatFinding({ ...document.locate(path), message: [formatPath(path), message].filter(Boolean).join(": ") });
  const { data, error } = schema.safeParse(document.value);
  if (!data) throw new InputError(error.issues.map(({ path, message }) => at(path as Path, message)).join("\n"));
  const jobAt = (written: z.infer<typeof groups>, ...path: Path): string => {
    try {
      return describe(written);
    } catch (cause) {
      const { message } = cause as Error;
      throw new InputError(
        at(["execution", ...path, "groups"], cause instanceof JobError ? message : `args: ${message}`),
      );
    }
  };
  const generated = new Map<string, string>([[JOB_FILES[1], jobAt(data.execution.groups)]]);
  const routes = data.execution.routes?.map(({ groups, ...route }, index) => ({
    ...route,
    job: jobAt(groups, "routes", index),
  }));
  if (routes) generated.set(ROUTES_FILE, JSON.stringify(routes));
  return {
    name: data.meta.name,
    patterns: [...(data.bundling ?? []), ...(data.ui ?? [])],
    dependencies: (data.dependencies ?? []).map((entry) => (typeof entry === "string" ? entry : entry[0])),
    generated,
  };
}
