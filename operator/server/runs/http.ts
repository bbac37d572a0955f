import type {
  FastifyBaseLogger,
  FastifyInstance,
  FastifyRequest,
  FastifyTypeProvider,
  RawReplyDefaultExpression,
  RawRequestDefaultExpression,
  RawServerDefault,
} from "fastify";
import * as z from "zod";
import { nestingOf, own, parseJson } from "../../api/json.ts";
import { LIMITS } from "../../api/limits.ts";
import { formatProblem } from "../../api/problems.ts";
import { objectName } from "../../api/schema/fields.ts";
import { schemaProblems } from "../../api/validate.ts";
import { ApiError, type Kube } from "../../kube/port.ts";
import { Refusal } from "../../runs/refusal.ts";
import { BatonError } from "../../runtime/node/errors.ts";
import { StoreError } from "../../store/bucket.ts";
import { HttpError } from "../http-error.ts";
import type * as wire from "./wire.ts";

declare module "fastify" {
  interface FastifyRequest {
    /** In the run API: the API server, with the caller's rights. */
    callerKube: Kube;
  }
}

interface ZodTypes extends FastifyTypeProvider {
  validator: this["schema"] extends z.ZodType ? z.output<this["schema"]> : unknown;
  serializer: this["schema"] extends z.ZodType ? z.output<this["schema"]> : unknown;
}

/** fastify, with routes typed by their zod schemas. */
export type Api = FastifyInstance<
  RawServerDefault,
  RawRequestDefaultExpression,
  RawReplyDefaultExpression,
  FastifyBaseLogger,
  ZodTypes
>;

export const inNamespace = z.object({
  namespace: z.string().regex(/^[a-z0-9]([-a-z0-9]{0,61}[a-z0-9])?$/, "must be a namespace's name"),
});
export const named = inNamespace.extend({ name: objectName });

export const logQuery = z
  .strictObject({
    follow: z.stringbool().optional().describe("`true` goes on until the work ends."),
    tail: z.coerce.number().int().min(0).max(100_000).optional().describe("Only an attempt's last lines so far."),
    attempt: z.coerce.number().int().min(1).optional(),
  })
  .describe(
    "A `start` event, then `lines` events with `task`, `service`, `node`, `attempt`, `lines` and `times`, then `end`.",
  );

const REFUSAL_STATUS = { NotFound: 404, NotApplicable: 409, Invalid: 422 } as const;
const TRANSFER_STATUS = { Forbidden: 403, FileMissing: 404, NoStore: 409 };

export function describeError(error: unknown): wire.ErrorBody & { status: number } {
  const { message, statusCode = 500 } = error as Error & { statusCode?: number };
  if (error instanceof HttpError) return { status: statusCode, reason: error.reason, message };
  if (error instanceof ApiError) return { status: error.code < 500 ? error.code : 502, reason: error.reason, message };
  if (error instanceof StoreError || error instanceof BatonError)
    return { status: own(TRANSFER_STATUS, error.reason) ?? 502, reason: error.reason, message };
  if (error instanceof Refusal) {
    const problems = error.problems.length > 0 ? error.problems.map(formatProblem) : undefined;
    return { status: REFUSAL_STATUS[error.reason], reason: error.reason, message, problems };
  }
  return { status: statusCode, reason: statusCode < 500 ? "BadRequest" : "InternalError", message };
}

export const SLOW_BODY_MS = 3_600_000;
const BODY_MS = 60_000;
const bodyTimers = new WeakMap<FastifyRequest, NodeJS.Timeout>();

/** Node has one deadline for all of a server's requests, and only uploads should get the long one. */
export async function expectBodySoon(request: FastifyRequest): Promise<void> {
  const { raw } = request;
  if (raw.complete) return;
  const timer = setTimeout(() => raw.complete || raw.destroy(), BODY_MS).unref();
  raw.on("close", () => clearTimeout(timer));
  bodyTimers.set(request, timer);
}

export const allowSlowBody = (request: FastifyRequest): void => clearTimeout(bodyTimers.get(request));

const DEEPEST_BODY = 2 * LIMITS.valueNesting;

function parseBody(text: string): unknown {
  if (nestingOf(text) > DEEPEST_BODY)
    throw new HttpError(400, "BadRequest", `the body nests deeper than ${DEEPEST_BODY} levels`);
  try {
    return text === "" ? undefined : parseJson(text);
  } catch (error) {
    throw new HttpError(400, "BadRequest", `the body is not JSON: ${(error as Error).message}`);
  }
}

/** Replaces fastify's parser, validator and serialiser, each of which would round numbers or drop `__proto__`. */
export function useLosslessJson(server: FastifyInstance): void {
  server.removeAllContentTypeParsers();
  server.addContentTypeParser("application/json", { parseAs: "string" }, async (_: unknown, text: string) =>
    parseBody(text),
  );
  server.setValidatorCompiler<z.ZodType>(({ schema, httpPart = "" }) => (data) => {
    const problems = schemaProblems(schema, data, [httpPart === "querystring" ? "query" : httpPart]);
    if (problems.length > 0) return { error: new HttpError(400, "BadRequest", problems.map(formatProblem).join("\n")) };
    return { value: httpPart === "body" ? data : schema.parse(data) };
  });
  server.setSerializerCompiler(() => JSON.stringify);
}
