import { randomBytes } from "node:crypto";
import { once } from "node:events";
import { readFileSync } from "node:fs";
import { connect } from "node:net";
import { join } from "node:path";
import { createServer } from "node:tls";
import { expect, onTestFinished, test } from "vitest";
import { closeFiles, filesOf } from "../../../operator/runs/files/index.ts";
import { outputOf } from "../../support/commands.ts";
import { forwarding } from "../../support/forwarding.ts";
import { useTarget } from "../../support/target.ts";
import { useFolders } from "../../unit/cli/files.ts";

const target = useTarget();
const folderOf = useFolders();
const bytes = randomBytes(1_000_000);

/** Puts the local store behind TLS, with a certificate of its own. It hangs up on the first `refused` connections. */
async function serveStoreOverTls(cwd: string, refused: number): Promise<void> {
  const subject = ["-subj", "/CN=store", "-addext", "subjectAltName=IP:127.0.0.1"];
  const words = ["req", "-x509", "-newkey", "rsa:2048", "-nodes", "-keyout", "key", "-out", "cert", ...subject];
  await outputOf("openssl", words, { cwd });
  const [key, cert] = ["key", "cert"].map((name) => readFileSync(join(cwd, name), "utf8"));
  const { store, settings } = target.local().context;
  let connections = 0;
  const server = createServer({ key, cert }, (outer) => {
    if (++connections <= refused) return outer.destroy();
    const inner = connect(Number(new URL(settings.taskApiUrl).port), "127.0.0.1");
    for (const socket of [outer, inner]) socket.on("error", () => {});
    outer.pipe(inner).pipe(outer);
  });
  await once(server.listen(0, "127.0.0.1"), "listening");
  onTestFinished(() => void server.close());
  Object.assign(store.bucket, { origin: `https://127.0.0.1:${server.address().port}`, ca: cert });
}

test.each([
  ["go straight to an https store that answers", 0],
  ["go through the relay if it does not", 1],
])("a client's bytes %s", async (_, refused) => {
  const folder = folderOf({ up: bytes });
  await serveStoreOverTls(folder, refused);
  const { kube, sockets } = forwarding(target.kube);
  onTestFinished(() => closeFiles(kube));
  const files = filesOf(kube, target.namespace);
  await files.download(await files.upload(join(folder, "up")), join(folder, "down"));
  expect(readFileSync(join(folder, "down")).equals(bytes)).toBe(true);
  const relayed = sockets.reduce((sum, { bytesRead, bytesWritten }) => sum + bytesRead + bytesWritten, 0);
  expect(Math.floor(relayed / bytes.length)).toBe(refused ? 2 : 0);
});
