import { Readable } from "node:stream";
import type { FastifyReply, FastifyRequest } from "fastify";
import * as z from "zod";
import { FILE_ID, type FileHandle, isFileName } from "../../api/files.ts";
import { API_VERSION } from "../../api/names.ts";
import type { Runnable } from "../../api/resources.ts";
import { BROWSER_FILE_BYTES, filesIn, formatSize } from "../../runs/files/describe.ts";
import { filesOf, filesOfRun } from "../../runs/files/index.ts";
import { findObject } from "../../runs/find.ts";
import { Refusal } from "../../runs/refusal.ts";
import { HttpError } from "../http-error.ts";
import { argumentsOf, resultsOf } from "./details.ts";
import { type Api, allowSlowBody, inNamespace, named } from "./http.ts";
import * as wire from "./wire.ts";

const BYTES = "application/octet-stream";
/** Each holds two parts in memory. */
const UPLOADS_AT_ONCE = 2;

const whichFile = named.extend({ id: z.string().regex(FILE_ID, "must be the id in a file's handle") });
const readQuery = z.strictObject({
  kind: wire.runKind.optional().describe("Default: a Workflow, else a Chain, else a Task."),
  first: z.coerce.number().int().min(1).optional().describe("Only so many bytes, whose hash cannot be checked."),
});
const uploadQuery = z.strictObject({
  name: z.string().refine(isFileName, "must be a file's name, without /").describe("The file's name."),
});

/** RFC 6266: a plain name for old clients, and the exact one. */
function attachment({ name, folder }: FileHandle): string {
  const whole = (folder ? `${name}.tar` : name).toWellFormed();
  const exact = encodeURIComponent(whole).replace(/['()*]/g, (mark) => `%${mark.charCodeAt(0).toString(16)}`);
  return `attachment; filename="${whole.replace(/[^\w .-]/g, "_")}"; filename*=UTF-8''${exact}`;
}

/** Keeps each chunk until the next has come, so that a damaged file never reaches its Content-Length. */
async function* lastHeldBack(chunks: AsyncIterable<Buffer>): AsyncGenerator<Buffer> {
  let held: Buffer | undefined;
  for await (const chunk of chunks) {
    if (held) yield held;
    held = chunk;
  }
  if (held) yield held;
}

function untilClosed(reply: FastifyReply): AbortSignal {
  const closed = new AbortController();
  reply.raw.on("close", () => closed.abort());
  return closed.signal;
}

/** Only what the caller may read names a file, so RBAC on the run guards its files too. */
async function fileOf({ callerKube }: FastifyRequest, object: Runnable, id: string): Promise<FileHandle> {
  for (const read of [resultsOf, argumentsOf]) {
    const values = await read(callerKube, object);
    const file = values.flatMap(({ value }) => filesIn(value)).find((each) => each.id === id);
    if (file) return file;
  }
  throw new Refusal("NotFound", `no argument or result of ${object.metadata.name} is that file`);
}

function downloadRoute(api: Api): void {
  api.get(
    "/namespaces/:namespace/runs/:name/files/:id",
    {
      schema: {
        operationId: "getFile",
        summary: "A file among the values of a run or a Task",
        description: "A folder comes as a tar archive. The answer breaks off if the bytes do not match the handle.",
        params: whichFile,
        querystring: readQuery,
        produces: [BYTES],
      },
    },
    async (request, reply) => {
      const { callerKube, params, query } = request;
      const { namespace, name, id } = params;
      const signal = untilClosed(reply);
      const object = await findObject(callerKube, namespace, query.kind ? `${query.kind}/${name}` : name);
      if (!object) throw new Refusal("NotFound", `there is no run or Task "${name}" in namespace ${namespace}`);
      const file = await fileOf(request, object, id);
      const chunks = lastHeldBack(filesOfRun(callerKube, object).read(file, { first: query.first, signal }));
      // Until the first bytes, a failure can still be told as a refusal.
      const first = await chunks.next();
      const body = Readable.from(chunks, { objectMode: false });
      if (!first.done) body.unshift(first.value);
      const headers = {
        "content-disposition": attachment(file),
        "content-length": Math.min(file.size, query.first ?? file.size),
        "content-security-policy": "sandbox; default-src 'none'",
      };
      return reply.type(BYTES).headers(headers).send(body);
    },
  );
}

export interface UploadScope {
  instance?: string;
  /** The only namespaces whose files the store keeps. None means all. */
  served: readonly string[];
}

/** Whoever may start a run may upload for it. */
async function checkUpload({ callerKube, headers }: FastifyRequest, namespace: string, { served }: UploadScope) {
  const metadata = { namespace, generateName: "upload-" };
  const spec = { chain: [{ service: "upload" }] };
  await callerKube.create("Workflow", { apiVersion: API_VERSION, kind: "Workflow", metadata, spec }, { dryRun: true });
  if (served.length > 0 && !served.includes(namespace))
    throw new Refusal("NotFound", `this install does not serve namespace ${namespace}`);
  const size = Number(headers["content-length"] ?? Number.NaN);
  if (headers["content-type"] !== BYTES) throw new HttpError(415, "BadRequest", `send the file as ${BYTES}`);
  if (Number.isNaN(size)) throw new HttpError(411, "BadRequest", "send the file's size as Content-Length");
  if (size <= BROWSER_FILE_BYTES) return size;
  throw new HttpError(413, "TooLarge", `a file over ${formatSize(BROWSER_FILE_BYTES)} needs baton submit`);
}

function uploadRoute(api: Api, scope: UploadScope): void {
  let uploads = 0;
  api.removeAllContentTypeParsers();
  api.addContentTypeParser("*", (_request, _body, done) => done(null));
  api.post(
    "/namespaces/:namespace/files",
    {
      schema: {
        operationId: "uploadFile",
        summary: "Store a file, to give its handle to a run",
        params: inNamespace,
        querystring: uploadQuery,
        consumes: [BYTES],
        response: { 201: wire.fileHandle },
      },
    },
    async (request, reply) => {
      const { callerKube, params, query, raw } = request;
      const signal = untilClosed(reply);
      const size = await checkUpload(request, params.namespace, scope);
      if (uploads >= UPLOADS_AT_ONCE) throw new HttpError(429, "TooManyRequests", "too many uploads are under way");
      allowSlowBody(request);
      uploads++;
      try {
        // Destroying the request would take the refusal with it.
        const body = raw.iterator({ destroyOnReturn: false });
        const files = filesOf(callerKube, params.namespace, scope.instance);
        return reply.code(201).send(await files.write(body, { name: query.name, size, signal }));
      } finally {
        uploads--;
        raw.resume();
      }
    },
  );
}

export function fileRoutes(api: Api, scope: UploadScope): void {
  downloadRoute(api);
  api.register(async (uploading: Api) => uploadRoute(uploading, scope));
}
