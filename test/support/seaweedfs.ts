import { type ChildProcess, spawn } from "node:child_process";
import { once } from "node:events";
import { mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { CreateBucketCommand, PutObjectCommand, S3Client } from "@aws-sdk/client-s3";
import { outputOf, ROOT } from "./commands.ts";
import { freePorts } from "./ports.ts";
import { until } from "./until.ts";

export interface SeaweedFs {
  endpoint: string;
  /** A bucket that is there and takes writes. */
  bucket: string;
  credentials: { accessKeyId: string; secretAccessKey: string };
  client: S3Client;
  /** Ends the server, and keeps its data for `start`. */
  kill(): Promise<void>;
  start(): Promise<void>;
  /** Ends it, and removes its data. */
  stop(): Promise<void>;
}

const PORTS = ["s3", "master", "volume", "filer"].flatMap((server) => [`${server}.port`, `${server}.port.grpc`]);

/** A real S3 server on loopback, for the `system` suite. It holds parts back for its first 15 seconds. */
export async function startSeaweedFs(): Promise<SeaweedFs> {
  const weed = (await outputOf(`${ROOT}test/seaweedfs/install.sh`, [])).trim();
  const folder = mkdtempSync(join(tmpdir(), "baton-weed-"));
  const ports = await freePorts(PORTS.length);
  const endpoint = `http://127.0.0.1:${ports[0]}`;
  const credentials = { accessKeyId: "test", secretAccessKey: "test-secret" };
  const client = new S3Client({
    endpoint,
    credentials,
    region: "us-east-1",
    forcePathStyle: true,
    requestChecksumCalculation: "WHEN_REQUIRED",
  });
  const args = [
    ...["server", `-dir=${folder}`, "-ip=127.0.0.1", "-ip.bind=127.0.0.1", "-master.telemetry=false"],
    ...["-master.peers=none", "-master.volumeSizeLimitMB=256", "-volume.max=100", "-s3", "-s3.port.iceberg=0"],
    ...[`-s3.localSocket=${folder}/s3.sock`, `-filer.localSocket=${folder}/filer.sock`],
    ...PORTS.map((flag, at) => `-${flag}=${ports[at]}`),
  ];
  const env = { AWS_ACCESS_KEY_ID: credentials.accessKeyId, AWS_SECRET_ACCESS_KEY: credentials.secretAccessKey };
  let server: ChildProcess | undefined;
  let log = "";

  async function takesWrites(): Promise<boolean> {
    if (server?.exitCode !== null) throw new Error(`SeaweedFS ended:\n${log}`);
    await client.send(new CreateBucketCommand({ Bucket: "baton" })).catch(() => {});
    const writing = client.send(new PutObjectCommand({ Bucket: "baton", Key: "ready", Body: "yes" }));
    return writing.then(Boolean, () => false);
  }

  const store: SeaweedFs = {
    endpoint,
    bucket: "baton",
    credentials,
    client,
    async start() {
      server = spawn(weed, args, { cwd: folder, env, stdio: ["ignore", "ignore", "pipe"] });
      server.stderr?.on("data", (text) => {
        log = (log + text).slice(-4000);
      });
      await until(takesWrites, { timeoutMs: 120_000, intervalMs: 200, explain: () => log });
    },
    async kill() {
      // It would take half a minute over SIGTERM.
      if (server?.kill("SIGKILL")) await once(server, "exit");
    },
    async stop() {
      client.destroy();
      await store.kill();
      rmSync(folder, { recursive: true, force: true });
    },
  };
  await store.start().catch(async (error) => {
    await store.stop();
    throw error;
  });
  return store;
}
