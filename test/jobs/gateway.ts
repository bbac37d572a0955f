import { mkdir, mkdtemp, rm, writeFile } from "node:fs/promises";
import { tmpdir } from "node:os";
import { dirname, join } from "node:path";
import { afterAll, beforeAll, expect } from "vitest";
import { LABEL } from "../../operator/api/names.ts";
import type { Task } from "../../operator/api/resources.ts";
import type { LocalBaton } from "../../operator/app/local.ts";
import { type Kube, listAll } from "../../operator/kube/port.ts";
import type { SettingsInput } from "../../operator/settings/settings.ts";
import { baton } from "../support/commands.ts";

export interface Reply {
  status: number;
  headers: Headers;
  bytes: Buffer;
  text: string;
}

interface Call {
  headers?: Record<string, string>;
  body?: string | Buffer;
  /** Null sends none. */
  token?: string | null;
}

/** A gateway and an account on it. A `beforeAll` fills in the fields. */
export class Gateway {
  origin = "";
  account = "";
  token = "";
  kube = undefined as unknown as Kube;

  get v1() {
    return `${this.origin}/v1/${this.account}`;
  }

  get api() {
    return `${this.origin}/api/${this.account}`;
  }

  async request(method: string, url: string, { headers, body, token = this.token }: Call = {}): Promise<Reply> {
    const sent = { ...(token !== null && { "x-auth-token": token }), ...headers };
    const response = await fetch(url, { method, headers: sent, body, redirect: "manual" });
    const bytes = Buffer.from(await response.arrayBuffer());
    return { status: response.status, headers: response.headers, bytes, text: bytes.toString() };
  }

  /** A path under the account, as its owner. */
  store(method: string, path: string, call?: Call) {
    return this.request(method, `${this.v1}/${path}`, call);
  }

  /** A path under /api, as a stranger. */
  visit(method: string, path: string, call?: Call) {
    return this.request(method, `${this.api}/${path}`, { token: null, ...call });
  }

  async fill(container: string, objects: Record<string, string | Buffer> = {}, headers?: Record<string, string>) {
    expect([201, 202]).toContain((await this.store("PUT", container, { headers })).status);
    for (const [name, body] of Object.entries(objects)) {
      expect((await this.store("PUT", `${container}/${name}`, { body })).status).toBe(201);
    }
  }

  /** Posts a list of groups as a job, and anything else as it is. */
  execute(program: object[] | string | Buffer, { headers, ...call }: Call = {}, query = "") {
    const body = Array.isArray(program) ? JSON.stringify(program) : program;
    const sent = { "x-zerovm-execute": "1.0", ...headers };
    return this.request("POST", this.v1 + query, { ...call, headers: sent, body });
  }

  app(args: string[], cwd?: string) {
    return baton(["app", ...args], { cwd, env: { OS_STORAGE_URL: this.v1, OS_AUTH_TOKEN: this.token } });
  }

  /** The Tasks of a request's run that had a pod. */
  async podTasks({ headers }: Reply): Promise<Task[]> {
    const labelSelector = `${LABEL.workflow}=${headers.get("x-baton-run")},${LABEL.service}=job-nodes`;
    return Array.fromAsync(listAll(this.kube, "Task", { namespace: this.account, labelSelector }));
  }
}

/** A gateway in this process, as `baton serve --local` starts it. */
export function useLocalGateway(settings: SettingsInput = {}): Gateway & { local: LocalBaton } {
  const target = new Gateway() as Gateway & { local: LocalBaton };
  let stop = async () => {};
  beforeAll(async () => {
    const { startLocal } = await import("../../operator/app/local.ts");
    const { gateway } = await import("../../operator/server/gateway/server.ts");
    // Tests share a busy machine, where only those about time may run out of it.
    const limits = { jobTimeout: "100s", chainTimeout: "110s", warmPods: 1, ...settings.gateway };
    const local = await startLocal({ settings: { sandbox: { timeout: "110s" }, ...settings, gateway: limits } });
    const server = gateway(local.context, { local: true });
    stop = async () => {
      server.server.closeAllConnections();
      await server.close().finally(local.stop);
    };
    const origin = await server.listen({ host: "127.0.0.1", port: 0 });
    Object.assign(target, { origin, account: "local", token: "any-token-will-do-here", kube: local.kube, local });
  });
  afterAll(() => stop());
  return target;
}

/** Makes folders of files, which go when the test file ends. */
export function useFolders() {
  const made: string[] = [];
  afterAll(() => Promise.all(made.map((folder) => rm(folder, { recursive: true, force: true }))));
  return async (files: Record<string, string | Buffer> = {}) => {
    const folder = await mkdtemp(join(tmpdir(), "baton-app-"));
    made.push(folder);
    for (const [path, content] of Object.entries(files)) {
      await mkdir(dirname(join(folder, path)), { recursive: true });
      await writeFile(join(folder, path), content);
    }
    return folder;
  };
}
