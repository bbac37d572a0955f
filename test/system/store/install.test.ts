import { execFile } from "node:child_process";
import { once } from "node:events";
import { globSync, mkdtempSync, readFileSync, rmSync } from "node:fs";
import { type AddressInfo, connect } from "node:net";
import { tmpdir } from "node:os";
import { basename, join } from "node:path";
import { pipeline } from "node:stream";
import { createServer } from "node:tls";
import { promisify } from "node:util";
import { afterAll, expect, onTestFinished, test, vi } from "vitest";
import { openStore } from "../../../operator/app/store.ts";
import { MemoryKube } from "../../../operator/local/memory-kube.ts";
import { settingsSchema } from "../../../operator/settings/settings.ts";
import { outputOf, ROOT } from "../../support/commands.ts";
import { serve } from "../../support/http-server.ts";
import { startSeaweedFs } from "../../support/seaweedfs.ts";
import { useTarget } from "../../support/target.ts";

const weed = await startSeaweedFs();
const folder = mkdtempSync(join(tmpdir(), "baton-tls-"));
const [keyPath, certPath] = [join(folder, "key"), join(folder, "cert")];
await outputOf("openssl", [
  ...["req", "-x509", "-newkey", "rsa:2048", "-nodes", "-days", "1", "-subj", "/CN=store"],
  ...["-addext", "subjectAltName=IP:127.0.0.1", "-keyout", keyPath, "-out", certPath],
]);
const ca = readFileSync(certPath, "utf8");
const tls = createServer({ key: readFileSync(keyPath), cert: ca }, (socket) => {
  pipeline(socket, connect(Number(new URL(weed.endpoint).port), "127.0.0.1"), socket, () => {});
});
await once(tls.listen(0, "127.0.0.1"), "listening");
const endpoint = `https://127.0.0.1:${(tls.address() as AddressInfo).port}`;
afterAll(async () => {
  tls.close();
  rmSync(folder, { recursive: true });
  await weed.stop();
});

const kube = new MemoryKube();
const secret = (name: string, keys: Record<string, string>) => {
  const data = Object.fromEntries(Object.entries(keys).map(([key, text]) => [key, btoa(text)]));
  return kube.create("Secret", { apiVersion: "v1", kind: "Secret", metadata: { namespace: "ops", name }, data });
};
await secret("keys", { AWS_ACCESS_KEY_ID: "test", AWS_SECRET_ACCESS_KEY: "test-secret\r\n" });

function open(store: object = {}, leaseName = "baton") {
  const settings = { bucket: weed.bucket, endpoint, ca, secretName: "keys", ...store };
  return openStore(
    kube,
    settingsSchema.parse({ operator: { namespace: "ops" }, leaderElection: { leaseName }, store: settings }),
  );
}
const put = (store: ReturnType<typeof open>) => store.put("a", "text", { name: "a" });
const { run, results } = useTarget({ store: open() });

test("a store with a private CA serves the operator, and Node, Python and shell steps", async () => {
  const [file, params] = [{ out: { type: "file" as const } }, { out: { type: "file" as const } }];
  const node = `import fs from "node:fs";
    export default () => { const out = process.env.BATON_FILES + "/a"; fs.writeFileSync(out, "node"); return { out }; };`;
  const python = `import os\ndef main(out):\n  path = os.environ["BATON_FILES"] + "/b"\n  with open(path, "w") as f: f.write(open(out).read() + " python")\n  return {"out": path}`;
  const sh = 'cat "$BATON_ARGS/out" >"$BATON_RESULTS/text"';
  const workflow = await run({
    chain: [{ service: "node" }, { service: "python" }, { service: "sh" }],
    services: {
      node: { results: file, script: { language: "node", source: node } },
      python: { params, results: file, script: { language: "python", source: python } },
      sh: { params, returns: ["text"], script: { language: "sh", source: sh } },
    },
  });
  expect((await results(workflow)).text, workflow.status?.message).toBe("node python");
  await expect(put(open({ ca: "" }))).rejects.toThrow(/self-signed certificate/);
});

test("keys that are not there are named, and are used once they are", async () => {
  const store = open({ secretName: "late" });
  await expect(put(store)).rejects.toThrow("there is no Secret late in ops");
  await secret("late", { AWS_ACCESS_KEY_ID: "test" });
  await expect(put(store)).rejects.toThrow("Secret late in ops has no AWS_SECRET_ACCESS_KEY");
  await kube.delete("Secret", "ops", "late");
  await secret("late", { AWS_ACCESS_KEY_ID: "test", AWS_SECRET_ACCESS_KEY: "test-secret" });
  await put(store);
  expect(store.figures.requests).toEqual({ ok: 1, error: 2 });
});

test("changed keys are in use a minute later", async () => {
  await secret("rotated", { AWS_ACCESS_KEY_ID: "old", AWS_SECRET_ACCESS_KEY: "old" });
  const store = open({ secretName: "rotated" });
  const signed = () => store.readUrl("a", "0".repeat(32));
  await signed();
  await kube.patch("Secret", "ops", "rotated", { data: { AWS_ACCESS_KEY_ID: btoa("new") } });
  expect(await signed()).toContain("X-Amz-Credential=old");
  vi.setSystemTime(Date.now() + 61_000);
  onTestFinished(() => void vi.useRealTimers());
  expect(await signed()).toContain("X-Amz-Credential=new");
});

test("the built operator takes keys from a workload identity's agent, and loads the S3 client only for a store", async () => {
  const agent = await serve((_request, response) => {
    const keys = { AccessKeyId: "from-agent", SecretAccessKey: "secret", Token: "session" };
    response.end(JSON.stringify({ ...keys, Expiration: new Date(Date.now() + 3_600_000) }));
  });
  const chunks = globSync(`${ROOT}dist/*.mjs`);
  const holders = chunks.filter((path) => readFileSync(path, "utf8").includes("CreateMultipartUploadCommand"));
  expect(holders).toEqual([expect.stringMatching(/\/store-\w+\.mjs$/)]);
  const statically = `"./${basename(holders[0] as string)}";`;
  expect(chunks.filter((path) => readFileSync(path, "utf8").includes(statically))).toEqual([]);

  const settings = settingsSchema.parse({ operator: { namespace: "ops" }, store: { bucket: "files", endpoint } });
  const script = `const { openStore } = await import(${JSON.stringify(holders[0])});
    console.log(await openStore(undefined, ${JSON.stringify(settings)}).readUrl("a", "0".repeat(32)));`;
  const env = { HOME: folder, AWS_EC2_METADATA_DISABLED: "true", AWS_CONTAINER_CREDENTIALS_FULL_URI: agent.url };
  const { stdout } = await promisify(execFile)(process.execPath, ["--input-type=module", "--eval", script], { env });
  expect(stdout).toMatch(/X-Amz-Credential=from-agent.*X-Amz-Security-Token=session/);
});

test("replicas that start together agree on the install's ID and the bundled store's keys", async () => {
  await secret("empty", {});
  const replicas = [1, 2, 3].map(() => open({ secretName: "empty", bundled: true }, "fresh"));
  const urls = await Promise.all(replicas.map((store) => store.readUrl("a", "0".repeat(32))));
  const keyId = atob((await kube.get("Secret", "ops", "empty"))?.data?.AWS_ACCESS_KEY_ID ?? "");
  for (const url of urls) expect(url).toContain(`X-Amz-Credential=${keyId}%2F`);
  const ids = await Promise.all([...replicas, open()].map((store) => store.install()));
  expect(new Set(ids).size).toBe(2);
  expect(ids[3]).not.toBe(ids[0]);
});

test("a store that is down gives StoreUnavailable, and has its files when it is back", async () => {
  const store = open();
  const file = await put(store);
  await weed.kill();
  await expect(store.text("a", file)).rejects.toMatchObject({ reason: "StoreUnavailable" });
  await expect(store.head("a", file.id)).rejects.toMatchObject({ reason: "StoreUnavailable" });
  await weed.start();
  expect(await store.text("a", file)).toBe("text");
});
