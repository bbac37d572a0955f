// Built as describe.cjs. It loads a project on its author's machine, in a process of its own, and reports its services.
import { readFileSync, writeSync } from "node:fs";
import { createRequire, isBuiltin, registerHooks } from "node:module";
import { fileURLToPath, pathToFileURL } from "node:url";
import type { Values } from "./baton.d.ts";
import { failureOf } from "./failure.ts";
import { encode } from "./json.ts";
import * as sdk from "./sdk.ts";
import { type Declaration, nameServices } from "./service.ts";
import { manifestParams, manifestSteps, SERVICE } from "./steps.ts";

/** Comes on standard input. */
export interface DescribeRequest {
  root: string;
  /** Where the bundled code behaves as if it were. */
  file: string;
  code: string;
  /** A folder with the packages that the project's own node_modules lacks. */
  packages?: string;
}

export interface Described {
  name: string;
  service: Values;
  hasFunction: boolean;
  place?: { file: string; line: number };
}

/** Goes to descriptor 3, which nothing that the project prints can reach. */
export type DescribeAnswer = { services: Described[] } | { error: string; missingPackage: boolean };

const ANSWER = 3;
const SDK_URL = "baton:sdk";
const isNotFound = (error: unknown): boolean => /^(ERR_)?MODULE_NOT_FOUND$/.test(Object(error).code);

function manifestOf({ definition, body }: Declaration): Values {
  const {
    name: _name,
    retry,
    reuse,
    cache,
    image,
    workingDir,
    packages,
    params,
    chain,
    finally: cleanUp,
    ...rest
  } = definition;
  const given = (fields: Values): Values =>
    Object.fromEntries(Object.entries(fields).filter(([, value]) => value !== undefined));
  return given({
    ...rest,
    params: manifestParams(params),
    retry: typeof retry === "number" ? { limit: retry } : retry,
    cache: typeof cache === "string" ? { maxAge: cache } : cache === true ? {} : cache || undefined,
    reuse: reuse === true ? {} : reuse || undefined,
    children: (rest.children ?? (body && body.length > 1)) || undefined,
    chain: chain && manifestSteps(chain),
    finally: cleanUp && manifestSteps(cleanUp),
    ...(body ? { script: given({ image, workingDir, packages, ...rest.script }) } : { image, workingDir }),
  });
}

function placeOf({ origin }: Declaration): Described["place"] {
  const [, file, line] = /^\s+at (?:.*? \()?(.+):(\d+):\d+\)?$/m.exec(origin.stack ?? "") ?? [];
  if (!file) return undefined;
  return { file: file.startsWith("file:") ? fileURLToPath(file) : file, line: Number(line) };
}

function offerModules({ file, code, packages }: DescribeRequest): void {
  const url = pathToFileURL(file).href;
  const names = Object.keys(sdk).join(", ");
  const sources = new Map([
    [url, code],
    [SDK_URL, `export const { ${names} } = globalThis[Symbol.for("baton")]; export default { ${names} };`],
  ]);
  const fromProject = createRequire(file);
  Object.assign(globalThis, {
    [Symbol.for("baton")]: sdk,
    require: Object.assign((name: string): unknown => {
      if (name === "baton") return sdk;
      try {
        return fromProject(name);
      } catch (error) {
        if (!packages || !isNotFound(error)) throw error;
        return createRequire(`${packages}/`)(name);
      }
    }, fromProject),
  });
  registerHooks({
    resolve(specifier, context, next) {
      if (specifier === "baton" || specifier === url)
        return { url: specifier === url ? url : SDK_URL, shortCircuit: true };
      try {
        return next(specifier, context);
      } catch (error) {
        if (!packages || context.parentURL !== url || isBuiltin(specifier) || !isNotFound(error)) throw error;
        return next(specifier, { ...context, parentURL: pathToFileURL(`${packages}/`).href });
      }
    },
    load: (at, context, next) =>
      sources.has(at) ? { format: "module", source: sources.get(at), shortCircuit: true } : next(at, context),
  });
}

function answer(text: string): never {
  const bytes = Buffer.from(text);
  for (let at = 0; at < bytes.length; ) {
    try {
      at += writeSync(ANSWER, bytes, at);
    } catch (error) {
      if ((error as NodeJS.ErrnoException).code !== "EAGAIN") throw error;
    }
  }
  // The project may have left a timer or a connection open.
  process.exit(0);
}

async function describe(request: DescribeRequest): Promise<void> {
  const fail = (thrown: unknown): never => {
    const { traceback, message } = failureOf(thrown, request.root);
    return answer(JSON.stringify({ error: traceback ?? message, missingPackage: isNotFound(thrown) }));
  };
  process.on("uncaughtException", fail);
  process.on("beforeExit", () => fail("It waits for a promise that nothing is left to settle"));
  process.setSourceMapsEnabled(true);
  offerModules(request);
  try {
    const { batonModules } = await import(pathToFileURL(request.file).href);
    const services = [...nameServices(batonModules)].map(([name, { [SERVICE]: declaration }]) => {
      const about = JSON.stringify({ name, hasFunction: Boolean(declaration.body), place: placeOf(declaration) });
      return `${about.slice(0, -1)},"service":${encode(manifestOf(declaration), name)}}`;
    });
    answer(`{"services":[${services.join(",")}]}`);
  } catch (thrown) {
    fail(thrown);
  }
}

void describe(JSON.parse(readFileSync(0, "utf8")));
