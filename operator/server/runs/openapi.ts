import swagger from "@fastify/swagger";
import type { FastifyInstance, FastifySchema } from "fastify";
import * as z from "zod";
import { mapValues } from "../../api/json.ts";
import { errorBody } from "./wire.ts";

const jsonSchema = (schema: unknown): unknown =>
  z.toJSONSchema(schema as z.ZodType, { target: "openapi-3.0", io: "input" });

function documented({ params, querystring, body, response, ...rest }: FastifySchema): FastifySchema {
  const given = Object.entries({ params, querystring, body }).filter(([, schema]) => schema);
  const stream = {
    description: "Server-sent events.",
    content: { "text/event-stream": { schema: { type: "string" } } },
  };
  const bytes = { type: "string", format: "binary" };
  const unparsed = rest.produces ? { description: "The bytes.", ...bytes } : stream;
  return {
    ...rest,
    ...(rest.consumes && { body: bytes }),
    ...mapValues(Object.fromEntries(given), jsonSchema),
    response: {
      ...(response ? mapValues(response as Record<string, unknown>, jsonSchema) : { 200: unparsed }),
      default: jsonSchema(errorBody.describe("A refusal.")),
    },
  };
}

/** Serves the OpenAPI document of the routes that are registered later. Those without a `response` are streams. */
export function serveOpenApi(server: FastifyInstance): void {
  server.register(swagger, {
    openapi: {
      info: { title: "Baton run API", version: "1", description: "Acts with the caller's Kubernetes token." },
      components: { securitySchemes: { token: { type: "http", scheme: "bearer" } } },
      security: [{ token: [] }],
    },
    transform: ({ schema, url }) => ({ url, schema: schema?.operationId ? documented(schema) : { hide: true } }),
  });
  server.get("/api/openapi.json", async () => server.swagger());
}
