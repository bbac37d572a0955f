import { randomBytes } from "node:crypto";
import type { Logger } from "pino";
import { sleep, systemClock } from "../kube/clock.ts";
import { isAlreadyExists, isConflict, KINDS, type Kube } from "../kube/port.ts";
import type { Settings } from "../settings/settings.ts";
import { FileStore } from "../store/file-store.ts";
import { S3Bucket } from "../store/s3-bucket.ts";

const INSTALL_ID = "baton.dev/install-id";
/** The client asks for keys again five minutes before they expire, so a changed Secret takes effect within one. */
const KEYS_KEPT_MS = 6 * 60_000;

const randomHex = (bytes: number): string => randomBytes(bytes).toString("hex");
const base64 = (text: string): string => Buffer.from(text).toString("base64");

/** The chart makes the bundled store's Secret empty, because what a template generates changes with each render. */
async function readKeys(kube: Kube, { operator: { namespace }, store: { secretName, bundled } }: Settings) {
  let secret = await kube.get("Secret", namespace, secretName);
  if (secret && bundled && !secret.data?.AWS_SECRET_ACCESS_KEY) {
    const data = { AWS_ACCESS_KEY_ID: base64(randomHex(10)), AWS_SECRET_ACCESS_KEY: base64(randomHex(20)) };
    secret = await kube.update("Secret", { ...secret, data }).catch((error) => {
      if (!isConflict(error)) throw error;
      return kube.get("Secret", namespace, secretName);
    });
  }
  if (!secret) throw new Error(`there is no Secret ${secretName} in ${namespace}`);
  // A Secret made from a file often ends in a newline.
  const read = (key: string): string =>
    Buffer.from(secret.data?.[key] ?? "", "base64")
      .toString()
      .trim();
  const lacking = ["AWS_ACCESS_KEY_ID", "AWS_SECRET_ACCESS_KEY"].find((key) => !read(key));
  if (lacking) throw new Error(`Secret ${secretName} in ${namespace} has no ${lacking}`);
  return {
    accessKeyId: read("AWS_ACCESS_KEY_ID"),
    secretAccessKey: read("AWS_SECRET_ACCESS_KEY"),
    sessionToken: read("AWS_SESSION_TOKEN") || undefined,
    expiration: new Date(Date.now() + KEYS_KEPT_MS),
  };
}

/** It is kept on a Lease that Helm does not own, so that it outlives an uninstall, as the runs do. */
async function readInstallId(kube: Kube, { operator: { namespace }, leaderElection }: Settings): Promise<string> {
  const name = `${leaderElection.leaseName}-store`;
  const metadata = { name, namespace, annotations: { [INSTALL_ID]: randomHex(4) } };
  const lease =
    (await kube.get("Lease", namespace, name)) ??
    (await kube
      .create("Lease", { apiVersion: KINDS.Lease.apiVersion, kind: "Lease", metadata, spec: {} })
      .catch((error) => {
        if (!isAlreadyExists(error)) throw error;
        return kube.get("Lease", namespace, name);
      }));
  const id = lease?.metadata.annotations?.[INSTALL_ID] ?? "";
  if (!/^[0-9a-f]{8}$/.test(id)) throw new Error(`${INSTALL_ID} on Lease ${name} must be 8 hex digits`);
  return id;
}

/** The install's S3 store. It makes no request yet, so a store that is down keeps no other run from starting. */
export function openStore(kube: Kube, settings: Settings): FileStore {
  if (settings.operator.namespace === "") throw new Error("a store needs operator.namespace, where its ID is kept");
  const credentials = settings.store.secretName ? () => readKeys(kube, settings) : undefined;
  let id: Promise<string> | undefined;
  const onRequest = (outcome: "ok" | "error"): void => void store.figures.requests[outcome]++;
  const store: FileStore = new FileStore(new S3Bucket(settings.store, { credentials, onRequest }), () => {
    id ??= readInstallId(kube, settings).catch((error) => {
      id = undefined;
      throw error;
    });
    return id;
  });
  return store;
}

/** Says in the log whether the store works. For the bundled one this also makes the keys, which its pod waits for. */
export async function tryStore(store: FileStore, log: Logger, signal: AbortSignal): Promise<void> {
  for (let tries = 0; !signal.aborted; tries++) {
    try {
      const install = await store.install();
      for await (const _ of store.bucket.objects()) break;
      return log.info({ install }, "the store answers");
    } catch (error) {
      log.warn({ error: (error as Error).message }, "the store cannot be used, so steps with files will fail");
    }
    await sleep(systemClock, Math.min(2000 * 2 ** tries, 300_000), signal);
  }
}
