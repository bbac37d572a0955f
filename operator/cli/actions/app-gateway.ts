import { readFile, stat } from "node:fs/promises";
import { basename } from "node:path";
import { isArchive, unpackBundle } from "../../jobs/bundle.ts";
import { JobError } from "../../jobs/errors.ts";
import { JOB_LIMITS, requireAtMost } from "../../jobs/limits.ts";
import { failureForProblems, GatewayClient } from "../apps/client.ts";
import { type Bundle, packApp } from "../apps/pack.ts";
import { readZapp } from "../apps/zapp.ts";
import { EXIT, InputError } from "../exit.ts";
import { note, print, table } from "../output.ts";
import { printable } from "../text.ts";

const ANYONE = ".r:*,.rlistings";

async function bundleAt(path: string): Promise<Bundle> {
  const found = await stat(path).catch(() => undefined);
  if (!found) throw new InputError(`${path}: no such file or folder`);
  if (found.isDirectory()) return packApp(path);
  try {
    requireAtMost(path, found.size, JOB_LIMITS.objectBytes);
    const content = await readFile(path);
    if (!isArchive(content)) throw new InputError(`${path} is not a bundle; make one with: baton app bundle`);
    await unpackBundle(content);
    return { fileName: basename(path), content };
  } catch (error) {
    throw error instanceof JobError ? new InputError(error.message) : error;
  }
}

export async function deployApp(
  container: string,
  path: string,
  options: { force?: boolean; bind?: string[]; public?: boolean },
): Promise<void> {
  const client = new GatewayClient();
  const { fileName, content } = await bundleAt(path);
  const bound = (options.bind ?? []).map((name) => client.urlOf(name));
  const [home, object] = [client.urlOf(container), client.urlOf(container, fileName)];
  await client.require("PUT", home);
  if (!options.force && (await client.require("GET", `${home}?limit=1`)).status !== 204) {
    throw new InputError(`the container ${container} is not empty; add --force to deploy into it`);
  }
  await client.require("PUT", object, { "content-type": "application/x-tar" }, content);
  print(`deployed ${object}`);
  if (bound.length === 0 && !options.public) return;
  const settings = {
    "x-container-meta-rest-endpoint": `swift://~/${container}/${fileName}`,
    "x-container-meta-zerovm-suid": options.public ? ANYONE : "",
  };
  for (const url of new Set([home, ...bound])) await client.require("PUT", url, settings);
  const address = (bound[0] ?? home).replace(/\/v1(\/[^/]+\/[^/]+)$/, "/api$1");
  print(`it answers ${options.public ? "anyone" : "holders of a token"} at ${address}`);
}

async function sendForExecution(client: GatewayClient, path: string, container?: string): Promise<Response> {
  const execute = { "x-zerovm-execute": "1.0" };
  if (container === undefined) {
    const { content } = await bundleAt(path);
    return client.send("POST", client.url, { ...execute, "content-type": "application/x-gzip" }, content);
  }
  const isFolder = (await stat(path).catch(() => undefined))?.isDirectory();
  const fileName = isFolder ? `${(await readZapp(path)).name}.zapp` : basename(path);
  return client.send("POST", client.url, { ...execute, "x-zerovm-source": `swift://~/${container}/${fileName}` });
}

export async function executeApp(path: string, options: { container?: string; summary?: boolean }): Promise<void> {
  const response = await sendForExecution(new GatewayClient(), path, options.container);
  const { headers } = response;
  const run = headers.get("x-baton-run");
  if (!run) throw await failureForProblems(response);
  const body = Buffer.from(await response.arrayBuffer());
  const refused = headers.has("x-nexe-error");
  if (refused) note(`error: the gateway answered ${response.status}: ${printable(body.toString().trim())}`);
  else process.stdout.write(process.stdout.isTTY ? printable(body.toString()) : body);
  const codes = headers.get("x-nexe-retcode")?.split(",") ?? [];
  if (options.summary) {
    const nodes = headers.get("x-nexe-system")?.split(",") ?? [];
    note(table([["NODE", "EXIT"], ...nodes.map((name, at) => [name, codes[at] ?? ""])]));
    note(printable(`run ${run}: HTTP ${response.status} in ${headers.get("x-chain-total-time")} s`));
  }
  if (response.status >= 400 || codes.some((code) => code !== "0")) process.exitCode = EXIT.runFailed;
}
