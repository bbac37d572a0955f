import { generateKeyPairSync, randomUUID } from "node:crypto";
import { once } from "node:events";
import { mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { type AddressInfo, createServer } from "node:net";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { GROUP } from "../../operator/api/names.ts";
import type { Runnable } from "../../operator/api/resources.ts";
import { KINDS } from "../../operator/kube/port.ts";
import { outputOf, type Started, start } from "../support/commands.ts";
import { until } from "../support/until.ts";

const PUTS_PER_TRANSACTION = 128;

export async function freePort(): Promise<number> {
  const server = createServer().listen(0, "127.0.0.1");
  await once(server, "listening");
  const { port } = server.address() as AddressInfo;
  await once(server.close(), "close");
  return port;
}

export interface PrivateApi {
  kubeconfig: string;
  kubectl(args: string[]): Promise<string>;
}

/**
 * API servers with no node, from the test cluster's programs, on loopback ports. They share one etcd, which takes
 * 200,000 objects in seconds when they are written straight into it, and is emptied by deleting its folder.
 */
export class PrivateApis {
  readonly folder = mkdtempSync(join(tmpdir(), "baton-bench-"));
  readonly #processes: Started[] = [];
  readonly #token = randomUUID();
  #etcd = "";

  file(name: string, content: string): string {
    writeFileSync(join(this.folder, name), content);
    return join(this.folder, name);
  }

  async startEtcd(): Promise<void> {
    this.#etcd = `http://127.0.0.1:${await freePort()}`;
    const flags = {
      "data-dir": join(this.folder, "etcd"),
      "listen-client-urls": this.#etcd,
      "advertise-client-urls": this.#etcd,
      "listen-peer-urls": `http://127.0.0.1:${await freePort()}`,
      "quota-backend-bytes": 8e9,
      "unsafe-no-fsync": true,
      "log-level": "error",
    };
    await this.#run("etcd", flags, async () => (await fetch(`${this.#etcd}/health`)).ok);
  }

  /** Stores objects for the API server of this name. It must not have started yet. */
  async fill(name: string, objects: Iterable<Runnable>): Promise<void> {
    const base64 = (text: string): string => Buffer.from(text).toString("base64");
    const puts = Iterator.from(objects).map((object) => {
      const { namespace, name: objectName } = object.metadata;
      const key = `/${name}/${GROUP}/${KINDS[object.kind].plural}/${namespace}/${objectName}`;
      return { requestPut: { key: base64(key), value: base64(JSON.stringify(object)) } };
    });
    const batch = [];
    for (const put of puts) if (batch.push(put) === PUTS_PER_TRANSACTION) await this.#commit(batch.splice(0));
    await this.#commit(batch);
  }

  /** Starts an API server, with Baton's CRDs and these namespaces. */
  async start(name: string, namespaces: string[]): Promise<PrivateApi> {
    const [port, certificates] = [await freePort(), join(this.folder, name)];
    const { privateKey } = generateKeyPairSync("ec", { namedCurve: "P-256" });
    const key = this.file(`${name}.key`, privateKey.export({ type: "sec1", format: "pem" }) as string);
    const cluster = {
      server: `https://127.0.0.1:${port}`,
      "certificate-authority": join(certificates, "apiserver.crt"),
    };
    const kubeconfig = this.file(
      `${name}.kubeconfig`,
      JSON.stringify({
        "current-context": name,
        contexts: [{ name, context: { cluster: name, user: name } }],
        clusters: [{ name, cluster }],
        users: [{ name, user: { token: this.#token } }],
      }),
    );
    const kubectl = (args: string[]) =>
      outputOf("kubectl", ["--kubeconfig", kubeconfig, "--cache-dir", join(this.folder, "kubectl"), ...args]);
    const flags = {
      "etcd-servers": this.#etcd,
      "etcd-prefix": `/${name}`,
      // A compaction would make the watch cache start its long first read again.
      "etcd-compaction-interval": 0,
      "bind-address": "127.0.0.1",
      "advertise-address": "127.0.0.1",
      "endpoint-reconciler-type": "none",
      "secure-port": port,
      "cert-dir": certificates,
      "authorization-mode": "RBAC",
      "token-auth-file": this.file("tokens.csv", `${this.#token},admin,admin,system:masters\n`),
      "service-cluster-ip-range": "198.19.0.0/16",
      "service-account-issuer": "https://kubernetes.default.svc",
      "service-account-key-file": key,
      "service-account-signing-key-file": key,
    };
    await this.#run("kube-apiserver", flags, () => kubectl(["get", "--raw", "/readyz"]));
    await kubectl(["create", "-f", "crds"]);
    await kubectl(["wait", "--for=condition=Established", "--timeout=2m", "crd", "--all"]);
    for (const namespace of namespaces) await kubectl(["create", "namespace", namespace]);
    return { kubeconfig, kubectl };
  }

  async remove(): Promise<void> {
    for (const { child } of this.#processes) child.kill("SIGKILL");
    await Promise.allSettled(this.#processes.map(({ ended }) => ended));
    rmSync(this.folder, { recursive: true });
  }

  async #commit(success: object[]): Promise<void> {
    const response = await fetch(`${this.#etcd}/v3/kv/txn`, { method: "POST", body: JSON.stringify({ success }) });
    const answer = await response.text();
    if (!response.ok) throw new Error(`etcd refused the copies: ${answer}`);
  }

  async #run(program: string, flags: object, isReady: () => Promise<unknown>): Promise<void> {
    const args = Object.entries(flags).map(([flag, value]) => `--${flag}=${value}`);
    const started = start(program, args, { env: { GOGC: "200" } });
    this.#processes.push(started);
    const failed = started.ended.then(
      ({ stderr }) => `${program} has ended: ${stderr.slice(-2000)}`,
      () => `${program} is not on the PATH. \`make cluster\` builds it.`,
    );
    await until(
      async () => {
        const outcome = await Promise.race([failed.then((why) => new Error(why)), isReady().catch(() => false)]);
        if (outcome instanceof Error) throw outcome;
        return outcome;
      },
      { timeoutMs: 180_000, intervalMs: 500 },
    );
  }
}
