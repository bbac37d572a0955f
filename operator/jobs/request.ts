import * as z from "zod";
import { derivedName } from "../api/names.ts";
import { type Runnable, rootOf } from "../api/resources.ts";
import { JobError } from "./errors.ts";

const grant = z.union([
  /** A user's: whether RBAC lets them read and write ConfigMaps. */
  z.object({ read: z.boolean(), write: z.boolean() }),
  /** Anyone's: the containers that are open to the app stored at this `container/object`. */
  z.object({ app: z.string() }),
]);

const request = z.object({
  /** The first job's description. */
  job: z.string(),
  /** The image of those of its groups that name none: a `swift://` URL, or empty for the body. */
  image: z.string().optional(),
  grant,
  /** The `servicesDigest` of the services that the gateway meant it to run with. Only signed requests have it. */
  services: z.string().optional(),
  /** The CGI variables of the HTTP request. */
  env: z.record(z.string(), z.string()),
  /** Base64. None means that it is in the ConfigMap `bodyName`, which keeps it out of every cache of Workflows. */
  body: z.string().optional(),
});

export type Grant = z.infer<typeof grant>;
/** What a job Task is asked. It travels as JSON text in one argument, so no part of it is altered or is a reference. */
export type JobRequest = z.infer<typeof request>;

/** Whether the request comes from a visitor of a public app rather than from someone with rights in the account. */
export const isAnonymous = (grant: Grant): grant is { app: string } => "app" in grant;

export function parseRequest(text: unknown): JobRequest {
  try {
    return request.parse(JSON.parse(text as string));
  } catch {
    throw new JobError("InvalidRequest", 'a service with `builtin: job` needs the argument "request" from the gateway');
  }
}

export function bodyName(member: Runnable): string {
  const { name, uid } = rootOf(member);
  return derivedName(name, "body", uid, "body");
}
