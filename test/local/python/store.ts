// A task API and a store on loopback that can be told to fail, and a Python call that uses them.
import { createHash, randomBytes } from "node:crypto";
import { once } from "node:events";
import { mkdirSync, mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { createServer, type IncomingMessage, type ServerResponse } from "node:http";
import type { AddressInfo } from "node:net";
import { tmpdir } from "node:os";
import { dirname, join } from "node:path";
import { buffer } from "node:stream/consumers";
import type { TestContext } from "vitest";
import type { DeclaredFile } from "../../../operator/api/call.ts";
import type { FileHandle } from "../../../operator/api/files.ts";
import { FrameReader, framePrefix } from "../../../operator/pods/frames.ts";
import { runtimeFor } from "../../../operator/runtime/index.ts";
import { start } from "../../support/commands.ts";

export const PART_SIZE = 100_000;
export const sha256 = (bytes: Buffer): string => createHash("sha256").update(bytes).digest("hex");

/** `step` is `begin`, `part`, `complete` or `read` for the task API, and `PUT` or `GET` for the store. True ends the request. */
export type Fault = (step: string, nth: number, response: ServerResponse, content: Buffer) => unknown;

interface Call {
  source: string;
  args?: Record<string, FileHandle | FileHandle[] | null>;
  results?: Record<string, DeclaredFile>;
  env?: Record<string, string>;
}

export async function mockStore({ onTestFinished }: TestContext, fault: Fault = () => false) {
  const folder = mkdtempSync(join(tmpdir(), "baton-python-"));
  const [objects, parts] = [new Map<string, Buffer>(), new Map<string, Buffer>()];
  const requests: { step: string; url: string; range?: string; token?: string }[] = [];
  const count = (step: string): number => requests.filter((request) => request.step === step).length;

  function answer(step: string, body: Buffer): object {
    const { id, number, parts: named, upload: _, file, ...about } = JSON.parse(body.toString());
    if (step === "begin") return { id: randomBytes(16).toString("hex"), upload: "u", partSize: PART_SIZE };
    if (step === "part") return { url: `${api}/${id}-${number}?signature=${requests.length}` };
    if (step === "read") return { url: `${api}/${file.id}?signature=${requests.length}` };
    objects.set(id, Buffer.concat(named.map(({ etag }: { etag: string }) => parts.get(etag))));
    return { file: { $file: 1, id, ...about } };
  }

  async function handle(request: IncomingMessage, response: ServerResponse): Promise<unknown> {
    const { method = "", url = "", headers } = request;
    const body = await buffer(request);
    const step = method === "POST" ? url.split("/")[3] || "begin" : method;
    const key = url.slice(1).split("?")[0] as string;
    requests.push({ step, url, range: headers.range, token: headers.authorization });
    const from = Number(/\d+/.exec(headers.range ?? "")?.[0] ?? 0);
    const content = objects.get(key)?.subarray(from);
    if (content) response.statusCode = from ? 206 : 200;
    if (fault(step, count(step), response, content ?? body)) return undefined;
    if (step === "GET") return content ? response.end(content) : response.writeHead(404).end();
    if (step !== "PUT") return response.end(JSON.stringify(answer(step, body)));
    if (headers["content-length"] === undefined) return response.writeHead(411).end();
    parts.set(`"${key}"`, body);
    return response.writeHead(200, { etag: `"${key}"` }).end();
  }

  const server = createServer((request, response) => void handle(request, response).catch(() => response.destroy()));
  await once(server.listen(0, "127.0.0.1"), "listening");
  const api = `http://127.0.0.1:${(server.address() as AddressInfo).port}`;
  onTestFinished(() => {
    server.close().closeAllConnections();
    rmSync(folder, { recursive: true, force: true });
  });

  function put(content: Buffer | string, more: Partial<FileHandle> = {}): FileHandle {
    const [bytes, id] = [Buffer.from(content), randomBytes(16).toString("hex")];
    objects.set(id, bytes);
    return { $file: 1, id, name: "data.bin", size: bytes.length, sha256: sha256(bytes), ...more };
  }

  async function run({ source, args = {}, results = {}, env }: Call) {
    const [pod, frame] = [mkdtempSync(join(folder, "pod-")), framePrefix("uid", 1)];
    const params = Object.fromEntries(Object.keys(args).map((name) => [name, {}]));
    const returns = Object.keys(results).length > 0 ? Object.keys(results) : ["*"];
    const call = { frame, service: "probe", params: Object.keys(args), returns, files: { api, params, results } };
    const runtime = runtimeFor("python");
    const files = runtime.files(source, { children: false, files: true }).set("call.json", JSON.stringify(call));
    for (const [name, value] of Object.entries(args)) files.set(`args/${name}`, JSON.stringify(value));
    for (const [path, text] of files.set("token", "token")) {
      mkdirSync(dirname(join(pod, "call", path)), { recursive: true });
      writeFileSync(join(pod, "call", path), text);
    }
    const disk = join(pod, "disk");
    mkdirSync(disk);
    const [program = "", ...words] = runtime.mountedCommand;
    const places = { BATON_CALL: `${pod}/call`, BATON_TOKEN_FILE: `${pod}/call/token`, BATON_FILES: disk };
    const { stdout, stderr } = await start(program, words, { cwd: pod, env: { ...places, ...env } }).ended;
    const reader = new FrameReader(frame);
    const log = stdout.split("\n").filter((line) => !reader.read(line));
    const { value, error } = JSON.parse(reader.complete.result ?? JSON.stringify({ error: stderr }));
    return { value, error, log: log.join("\n").trim(), stderr, disk, pod };
  }

  return { api, put, run, requests, count, objects, folder };
}
