import { readFile } from "node:fs/promises";
import type { FastifyInstance } from "fastify";
import { sha256 } from "../../api/names.ts";
import { assetPath } from "../../assets.ts";

const FILES = {
  "index.html": "text/html",
  "app.js": "text/javascript",
  "style.css": "text/css",
  "icon.svg": "image/svg+xml",
};

const CONTENT_SECURITY_POLICY = [
  "default-src 'none'",
  "script-src 'self'",
  "style-src 'self'",
  "img-src 'self' data:",
  "connect-src 'self'",
  "base-uri 'none'",
  "form-action 'none'",
  "frame-ancestors 'none'",
  "require-trusted-types-for 'script'",
  "trusted-types dompurify",
].join("; ");

export const SAFETY_HEADERS = {
  "cache-control": "no-store",
  "content-security-policy": CONTENT_SECURITY_POLICY,
  "cross-origin-resource-policy": "same-origin",
  "referrer-policy": "no-referrer",
  "x-content-type-options": "nosniff",
};

/** Serves the web UI's files. They hold no data, so they need no token. */
export function servePage(server: FastifyInstance): void {
  for (const [file, type] of Object.entries(FILES)) {
    let loaded: { text: string; etag: string } | undefined;
    server.get(file === "index.html" ? "/" : `/${file}`, async (request, reply) => {
      if (!loaded) {
        const text = await readFile(assetPath(`ui/${file}`), "utf8");
        loaded = { text, etag: `"${sha256(text)}"` };
      }
      reply.headers({ "cache-control": "no-cache", etag: loaded.etag });
      if (request.headers["if-none-match"] === loaded.etag) return reply.code(304).send();
      return reply.type(`${type}; charset=utf-8`).send(loaded.text);
    });
  }
}
