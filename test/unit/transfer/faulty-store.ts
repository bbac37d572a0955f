import { createHash, randomBytes } from "node:crypto";
import { once } from "node:events";
import { mkdtempSync, rmSync } from "node:fs";
import { createServer, type IncomingMessage, type ServerResponse } from "node:http";
import type { AddressInfo } from "node:net";
import { tmpdir } from "node:os";
import { buffer } from "node:stream/consumers";
import { onTestFinished } from "vitest";
import type { FileHandle } from "../../../operator/api/files.ts";
import type { FileRoutes } from "../../../operator/runtime/node/transfer/index.ts";

/** Answers a request in the store's place. `content` is what a GET would have been sent. */
export type Fault = (response: ServerResponse, content: Buffer, request: IncomingMessage) => unknown;

export function temporaryFolder(): string {
  const folder = mkdtempSync(`${tmpdir()}/baton-transfer-`);
  onTestFinished(() => rmSync(folder, { recursive: true, force: true }));
  return folder;
}

/** A store on loopback whose addresses each work once. `faults` are used up in order; a gap lets a request through. */
export async function faultyStore(partSize = 1000) {
  const objects = new Map<string, Buffer>();
  const addresses = new Map<string, string>();
  const faults: (Fault | undefined)[] = [];
  const requests: string[] = [];
  const server = createServer(async (request, response) => {
    const body = await buffer(request);
    const key = addresses.get(request.url ?? "");
    addresses.delete(request.url ?? "");
    requests.push(`${request.method} ${request.headers.range ?? request.headers["content-length"] ?? ""}`.trim());
    const whole = objects.get(key ?? "");
    const from = Number(/\d+/.exec(request.headers.range ?? "")?.[0] ?? 0);
    const fault = faults.shift();
    if (fault) return void fault(response, whole?.subarray(from) ?? Buffer.alloc(0), request);
    if (!key) return void response.writeHead(403).end("<Code>AccessDenied</Code>");
    if (request.method === "PUT") {
      const etag = `"${randomBytes(8).toString("hex")}"`;
      objects.set(`${key}/${etag}`, body);
      return void response.writeHead(200, { etag }).end();
    }
    if (!whole) return void response.writeHead(404).end("<Code>NoSuchKey</Code>");
    if (from > 0) response.writeHead(206, { "content-range": `bytes ${from}-${whole.length - 1}/${whole.length}` });
    response.end(whole.subarray(from));
  });
  await once(server.listen(0, "127.0.0.1"), "listening");
  onTestFinished(() => void server.close().closeAllConnections());

  function addressOf(key: string): { url: string } {
    const path = `/${randomBytes(8).toString("hex")}?signature=secret`;
    addresses.set(path, key);
    return { url: `http://127.0.0.1:${(server.address() as AddressInfo).port}${path}` };
  }

  const routes: FileRoutes = {
    create: async () => ({ id: randomBytes(16).toString("hex"), upload: "upload", partSize }),
    part: async ({ id, number }) => addressOf(`${id}/${number}`),
    read: async ({ file }) => addressOf(file.id),
    async complete({ id, parts, name, size, sha256, folder }) {
      objects.set(id, Buffer.concat(parts.map(({ number, etag }) => objects.get(`${id}/${number}/${etag}`) as Buffer)));
      return { file: { $file: 1, id, name, size, sha256, ...(folder && { folder }) } };
    },
  };

  function put(bytes: Buffer, more: Partial<FileHandle> = {}): FileHandle {
    const id = randomBytes(16).toString("hex");
    objects.set(id, bytes);
    const sha256 = createHash("sha256").update(bytes).digest("hex");
    return { $file: 1, id, name: "data", size: bytes.length, sha256, ...more };
  }

  return { routes, objects, faults, requests, put };
}
