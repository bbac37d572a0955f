import { Readable } from "node:stream";
import type { FastifyInstance, FastifyRequest } from "fastify";
import { discarded } from "../../runtime/node/transfer/memory.ts";
import { FOLDER_ROUTE, type FolderBucket, type Grant } from "../../store/folder-bucket.ts";
import { HttpError } from "../http-error.ts";

const refusal = (): HttpError => new HttpError(403, "Forbidden", "the address has expired, or is not for this request");

/** The one range that a header asks for. Any other header is ignored, as HTTP allows. */
function rangeIn(header: string | undefined, size: number): { start: number; end: number } | undefined {
  const [, from, to] = /^bytes=(\d+)-(\d*)$/.exec(header ?? "") ?? [];
  if (from === undefined) return undefined;
  const range = { start: Number(from), end: Math.min(to ? Number(to) : Infinity, size - 1) };
  if (range.start > range.end) throw new HttpError(416, "BadRequest", `the file has only ${size} bytes`);
  return range;
}

/** Answers for a folder's addresses as S3 does for presigned ones, so that a runtime need not know which it has. */
export function serveFolder(server: FastifyInstance, bucket: FolderBucket): void {
  const grantOf = ({ query }: FastifyRequest): Grant | undefined => bucket.grantIn(query as object);

  void server.register(async (scope) => {
    scope.removeAllContentTypeParsers();
    scope.addContentTypeParser("*", (_request, _stream, done) => done(null));

    scope.put(FOLDER_ROUTE, async (request, reply) => {
      const { key, part } = grantOf(request) ?? {};
      if (!key || !part || request.headers["content-length"] !== `${part.size}`) throw refusal();
      // A failed write must leave the connection open, for the answer that says why.
      const body = collected(request.raw.iterator({ destroyOnReturn: false }));
      try {
        return reply.header("etag", await bucket.putPart({ key, upload: part.upload }, part.number, body)).send();
      } finally {
        request.raw.resume();
      }
    });

    scope.get(FOLDER_ROUTE, { exposeHeadRoute: false }, async (request, reply) => {
      const grant = grantOf(request);
      if (!grant || grant.part) throw refusal();
      const size = (await bucket.size(grant.key)) ?? Infinity;
      const range = rangeIn(request.headers.range, size);
      const file = await bucket.open(grant.key);
      if (range) reply.code(206).header("content-range", `bytes ${range.start}-${range.end}/${size}`);
      return reply
        .type("application/octet-stream")
        .headers({ "accept-ranges": "bytes", "content-length": range ? range.end - range.start + 1 : size })
        .send(Readable.from(collected(file.createReadStream({ ...range })), { objectMode: false }));
    });
  });
}

async function* collected(chunks: AsyncIterable<Buffer>): AsyncGenerator<Buffer> {
  for await (const chunk of chunks) {
    yield chunk;
    discarded(chunk.length);
  }
}
