import * as z from "zod";
import { type Files, isArchive, JOB_FILES, ROUTES_FILE, unpackBundle } from "./bundle.ts";
import { parseJob, parseJobJson } from "./description.ts";
import { JobError } from "./errors.ts";
import type { JobRequest } from "./request.ts";

type FirstJob = Pick<JobRequest, "job" | "image">;

export interface Route {
  method: string;
  path: string;
}

const routes = z.array(z.object({ method: z.string(), path: z.string(), job: z.string() }));

function routedJob(files: Files, route: Route): string | undefined {
  const { data } = routes.safeParse(parseJobJson(files.get(ROUTES_FILE)?.toString() ?? "[]"));
  if (!data) throw new JobError("InvalidJob", `the bundle's ${ROUTES_FILE} must list a method, a path and a job each`);
  return data.find(({ method, path }) => method === route.method && path === route.path)?.job;
}

async function bundledJob(archive: Buffer, url: string, route?: Route): Promise<FirstJob> {
  const files = await unpackBundle(archive);
  const routed = route && routedJob(files, route);
  if (routed !== undefined) return { job: routed };
  const map = JOB_FILES.map((name) => files.get(name)).find(Boolean);
  if (!map) throw new JobError("InvalidJob", `the bundle has neither ${JOB_FILES.join(" nor ")}`);
  return { job: map.toString(), image: url };
}

function scriptJob(script: Buffer, url: string): FirstJob {
  const [, path, options] = /^#![ \t]*(\S*)(.*)/.exec(script.toString("utf8", 0, 1024)) ?? [];
  const devices = [
    { name: "script", path: url },
    { name: "stdout", content_type: "text/plain; charset=utf-8" },
    ...(url ? [{ name: "stdin" }] : []),
  ];
  return { job: JSON.stringify([{ name: "script", exec: { path, args: `${options} /dev/script` }, devices }]) };
}

/** The job that a bundle, a script or a description stands for. `url` is where it is stored; empty for a body. */
export async function firstJobOf(program: Buffer, account: string, url: string, route?: Route): Promise<FirstJob> {
  let first: FirstJob;
  if (isArchive(program)) first = await bundledJob(program, url, route);
  else if (program.toString("latin1", 0, 2) === "#!") first = scriptJob(program, url);
  else first = { job: program.toString() };
  parseJob(first.job, account);
  return first;
}
