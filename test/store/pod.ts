import { createHash } from "node:crypto";
import { existsSync, mkdtempSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { expect, onTestFinished } from "vitest";
import type { FileHandle } from "../../operator/api/files.ts";
import type { JsonObject } from "../../operator/api/json.ts";
import type { Runnable, Service } from "../../operator/api/resources.ts";
import type { Target } from "../support/target.ts";

export const hashOf = (bytes: Uint8Array | string): string => createHash("sha256").update(bytes).digest("hex");

export interface Answer {
  status: number;
  // biome-ignore lint/suspicious/noExplicitAny: each route has its own answer
  body: any;
}

export interface PodOptions {
  service?: Service;
  args?: JsonObject;
  /** A Task applied alone, and not a step of a Workflow. */
  alone?: boolean;
}

/** A local pod that lends its token to the test, and runs until it is given its results. */
export async function lentPod(target: Target, { service = { children: true }, args, alone }: PodOptions = {}) {
  const folder = mkdtempSync(join(tmpdir(), "baton-lent-"));
  onTestFinished(() => rmSync(folder, { recursive: true, force: true }));
  const source = `
    import fs from "node:fs";
    export default async () => {
      fs.copyFileSync(process.env.BATON_TOKEN_FILE, "${folder}/draft");
      fs.renameSync("${folder}/draft", "${folder}/token");
      while (fs.existsSync("${folder}") && !fs.existsSync("${folder}/end")) await new Promise((go) => setTimeout(go, 20));
    };`;
  const services = { lend: { ...service, script: { language: "node" as const, source } } };
  const run: Runnable = alone
    ? await target.apply({ kind: "Task", spec: { service: "lend", services, args } })
    : await target.submit({ chain: [{ service: "lend" }], services, args });
  await target.until(() => existsSync(join(folder, "token")), {
    explain: async () => JSON.stringify((await target.fresh(run)).status),
  });
  const authorization = `Bearer ${readFileSync(join(folder, "token"), "utf8")}`;

  async function post(path: string, body: object): Promise<Answer> {
    const url = `${target.local().context.settings.taskApiUrl}/v1/${path}`;
    const response = await fetch(url, { method: "POST", headers: { authorization }, body: JSON.stringify(body) });
    return { status: response.status, body: await response.json() };
  }

  /** Sends the parts, and returns the body that completes the upload. */
  async function send(...contents: (Uint8Array<ArrayBuffer> | string)[]) {
    const { id, upload } = (await post("files", {})).body;
    const parts: { number: number; etag: string | null }[] = [];
    for (const body of contents) {
      const number = parts.length + 1;
      const { url } = (await post("files/part", { id, upload, number, size: Buffer.byteLength(body) })).body;
      const response = await fetch(url, { method: "PUT", body });
      expect(response.status, await response.text()).toBe(200);
      parts.push({ number, etag: response.headers.get("etag") });
    }
    const whole = Buffer.concat(contents.map((content) => Buffer.from(content)));
    return { id, upload, parts, name: "data.bin", size: whole.length, sha256: hashOf(whole) };
  }

  return {
    run,
    post,
    send,
    async upload(content: string, more: object = {}): Promise<FileHandle> {
      const { status, body } = await post("files/complete", { ...(await send(content)), ...more });
      expect(status, JSON.stringify(body)).toBe(200);
      return body.file;
    },
    download: async (file: object, headers: Record<string, string> = {}): Promise<Response> =>
      fetch((await post("files/read", { file })).body.url, { headers }),
    end(): Promise<Runnable> {
      writeFileSync(join(folder, "end"), "");
      return target.finished(run);
    },
  };
}
