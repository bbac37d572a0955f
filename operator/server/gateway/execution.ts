import { Access, appOf, isOpen } from "../../jobs/access.ts";
import { isArchive } from "../../jobs/bundle.ts";
import { JobError } from "../../jobs/errors.ts";
import { formatLocation, parseLocation, parseObjectUrl } from "../../jobs/paths.ts";
import { firstJobOf } from "../../jobs/program.ts";
import { type Grant, isAnonymous, type JobRequest } from "../../jobs/request.ts";
import { type GatewayUser, requireRights } from "./callers.ts";
import { cgiEnvironment } from "./cgi.ts";
import { asUtf8, type Exchange, headerOf } from "./exchange.ts";

/** A request that has been admitted and checked, and can be run. */
export interface Execution {
  request: Omit<JobRequest, "body">;
  body: Buffer;
  /** What its run is named after. */
  hint: string;
  /** Who sent it, unless that was an anonymous visitor. */
  submitter?: string;
}

async function rightsOf(caller: GatewayUser): Promise<{ read: boolean; write: boolean }> {
  const [read, write] = await Promise.all([caller.may("read"), caller.may("write")]);
  return { read, write };
}

function requireProgram({ message }: Exchange, body: Buffer): void {
  const saysJson = /^application\/json\b/i.test(message.headers["content-type"] ?? "");
  if (saysJson || isArchive(body) || /^(#!|\s*\[)/.test(body.toString("latin1", 0, 1024))) return;
  const forms = "a job as JSON, a bundle, or a script that starts with #!file://python3:python";
  throw new JobError("InvalidRequest", `the body must be ${forms}`);
}

/** `POST /v1/ACCOUNT`: the program is the body, or the object that X-Zerovm-Source names. */
export async function postedExecution(exchange: Exchange, publicUrl: string): Promise<Execution> {
  const { message, address, account } = exchange;
  const grant = await rightsOf(await requireRights(exchange.caller, "run"));
  if (message.method !== "POST" || address.path !== "") {
    throw new JobError("InvalidRequest", `X-Zerovm-Execute: 1.0 goes with POST /v1/${account.name}`);
  }
  const source = asUtf8(headerOf(message, "x-zerovm-source") ?? "");
  const stored = source ? await new Access(account, grant).object(parseObjectUrl(source, account.name)) : undefined;
  const body = await exchange.body();
  if (!stored) requireProgram(exchange, body);
  const first = await firstJobOf(stored?.content ?? body, account.name, source);
  // A description is used up here, and must not reach the job as its input too.
  const input = stored || isArchive(body) || body[0] === 0x23 ? body : Buffer.of();
  const env = cgiEnvironment(exchange, { publicUrl, body: input });
  return { request: { ...first, grant, env }, body: input, hint: stored?.container ?? "" };
}

/** Someone with fewer rights than an open app has loses nothing by sending their token. */
async function grantFor(caller: GatewayUser | undefined, openApp: string | undefined): Promise<Grant> {
  if (openApp === undefined) return rightsOf(await requireRights(caller, "run", "read"));
  const allowed = caller && (await Promise.all([caller.may("run"), caller.may("read"), caller.may("write")]));
  return allowed?.every(Boolean) ? { read: true, write: true } : { app: openApp };
}

/** Any request under `/api/ACCOUNT/CONTAINER`: the program is the app that the container is bound to. */
export async function appExecution(exchange: Exchange, publicUrl: string): Promise<Execution> {
  const { message, address, account, caller } = exchange;
  const [name = ""] = address.path.split("/");
  const entry = name ? await account.findContainer(parseLocation(name).container) : undefined;
  const app = entry && appOf(entry, account.name);
  if (!app) throw new JobError("NotFound", "no app is bound here; see X-Container-Meta-Rest-Endpoint");
  const grant = await grantFor(caller, isOpen(entry) ? formatLocation(app) : undefined);
  const { content } = await new Access(account, grant).object(app);
  const route = { method: message.method ?? "", path: address.path.slice(name.length) || "/" };
  const first = await firstJobOf(content, account.name, `swift://~/${formatLocation(app)}`, route);
  const body = await exchange.body({ anonymous: isAnonymous(grant) });
  return {
    request: { ...first, grant, env: cgiEnvironment(exchange, { publicUrl, body, app: name }) },
    body,
    hint: name,
  };
}
