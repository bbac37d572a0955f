import { createHash } from "node:crypto";
import http from "node:http";
import { DeleteObjectCommand, GetObjectCommand, PutObjectCommand, UploadPartCommand } from "@aws-sdk/client-s3";
import { getSignedUrl } from "@aws-sdk/s3-request-presigner";
import { afterAll, afterEach, describe, expect, test, vi } from "vitest";
import { storeSettings } from "../../operator/settings/store.ts";
import { FileStore } from "../../operator/store/file-store.ts";
import { S3Bucket } from "../../operator/store/s3-bucket.ts";
import { appenders, read, write } from "../conformance/support/files.ts";
import { listen } from "../support/proxy.ts";
import { startSeaweedFs } from "../support/seaweedfs.ts";
import { useTarget } from "../support/target.ts";

// Whole runs against a real S3 server, through a network that breaks where a test says.

const weed = await startSeaweedFs();
afterAll(weed.stop);

type Stage = "read" | "begin" | "part" | "complete";
/** Before the store hears of a request, part way through its bytes, or once the store has done it. */
type Moment = "start" | "middle" | "end";
let breaks: (stage: Stage) => Moment | undefined = () => undefined;
const CUT_AFTER_BYTES = 1_000_000;

function stageOf({ method, url = "" }: http.IncomingMessage): Stage | undefined {
  if (method === "POST") return url.includes("uploadId") ? "complete" : "begin";
  return method === "GET" ? "read" : method === "PUT" && url.includes("partNumber") ? "part" : undefined;
}

const network = await listen(
  http.createServer((request, response) => {
    const stage = stageOf(request);
    const moment = stage && breaks(stage);
    if (moment === "start") return void response.destroy();
    let passed = 0;
    const count = (chunk: Buffer): void => {
      passed += chunk.length;
      if (moment === "middle" && passed > CUT_AFTER_BYTES) response.destroy();
    };
    const { method, headers } = request;
    const upstream = http.request(weed.endpoint + request.url, { method, headers }, (answer) => {
      if (moment === "end") return void answer.resume().on("end", () => response.destroy());
      answer.on("data", count).pipe(response.writeHead(answer.statusCode ?? 502, answer.headers));
    });
    response.on("close", () => upstream.destroy());
    request.on("data", count).pipe(upstream.on("error", () => response.destroy()));
  }),
);
afterAll(network.close);

const objectAt = (key: string) => ({ Bucket: weed.bucket, Key: `v1/${key}` });
const expired = (command) => getSignedUrl(weed.client, command, { signingDate: new Date(Date.now() - 3_600_000) });

const endpoint = `http://127.0.0.1:${network.port}`;
const bucket = new S3Bucket(storeSettings.parse({ endpoint, bucket: weed.bucket }), { credentials: weed.credentials });
const store = new FileStore(bucket);
const target = useTarget({ store });
const { namespace } = target;

afterEach(() => {
  breaks = () => undefined;
  vi.restoreAllMocks();
});

const endings = async (run) =>
  (await target.tasks(run)).flatMap(({ status }) => status.attempts.map(({ reason }) => reason));

describe.each(["python", "node", "sh"])("a %s step", (body) => {
  const submit = (table, env = []) =>
    target.submit({ args: { table }, defaults: { env }, services: appenders, chain: [{ service: body }] });
  const stored = (content) => store.put(namespace, content, { name: "table" });

  /** Waits for the run, and checks that its file in the store is the input with the body's name added. */
  async function expectAppended(run, content) {
    const { status } = await target.finished(run);
    expect([status.phase, status.message]).toEqual(["Succeeded", undefined]);
    const wanted = createHash("sha256").update(content).update(` ${body}`).digest("hex");
    const hash = createHash("sha256");
    for await (const chunk of store.get(namespace, status.results.table)) hash.update(chunk);
    expect(hash.digest("hex")).toBe(wanted);
  }

  test("outlasts a store that fails at the start, in the middle and at the end of each transfer", async () => {
    // Two parts, with no stretch alike, so that a resumed transfer must go on from the right byte.
    const content = Buffer.from(Uint32Array.from({ length: 5_000_000 }, (_, at) => at).buffer);
    const table = await stored(content);
    const faults: Record<Stage, Moment[]> = {
      read: ["start", "middle", "middle"],
      begin: ["start", "end"],
      part: ["start", "middle", "end"],
      complete: ["start", "end"],
    };
    breaks = (stage) => faults[stage].shift();
    const run = await submit(table);
    await expectAppended(run, content);
    expect([await endings(run), Object.values(faults).flat()]).toEqual([["Succeeded"], []]);
  });

  test("asks again for an address that has expired", async () => {
    const reads = vi
      .spyOn(bucket, "readUrl")
      .mockImplementationOnce((key) => expired(new GetObjectCommand(objectAt(key))));
    const parts = vi
      .spyOn(bucket, "partUrl")
      .mockImplementationOnce(({ key, upload }, PartNumber) =>
        expired(new UploadPartCommand({ ...objectAt(key), UploadId: upload, PartNumber })),
      );
    const run = await submit(await stored("late"));
    await expectAppended(run, "late");
    expect([await endings(run), reads.mock.calls.length, parts.mock.calls.length]).toEqual([["Succeeded"], 2, 2]);
  });

  test.for(["read", "complete"])(
    "gets another attempt, at no cost to its retries, after a long outage at %s",
    async (down) => {
      const table = await stored("patient");
      breaks = (stage) => (stage === down ? "start" : undefined);
      const run = await submit(table, [{ name: "BATON_STORE_SECONDS", value: "1" }]);
      await target.until(async () => (await target.tasks(run))[0]?.status?.losses);
      breaks = () => undefined;
      await expectAppended(run, "patient");
      expect(await endings(run)).toEqual(["StoreUnavailable", "Succeeded"]);
    },
  );

  test("names an object that was deleted, changed or cut short", async () => {
    const reasons = [];
    for (const Body of [undefined, "ABCDEF", "abc"]) {
      const table = await stored("abcdef");
      const object = objectAt(`${namespace}/${table.id}`);
      await weed.client.send(Body ? new PutObjectCommand({ ...object, Body }) : new DeleteObjectCommand(object));
      reasons.push(...(await endings(await target.finished(await submit(table)))));
    }
    expect(reasons).toEqual(["FileMissing", "FileCorrupt", "FileCorrupt"]);
  });
});

test("a cached result whose file the store has lost is made again", async () => {
  const spec = {
    args: { text: "again" },
    services: { write: { ...write, cache: {} }, read },
    chain: [{ service: "write" }, { service: "read" }],
  };
  const first = await target.run(spec);
  await weed.client.send(new DeleteObjectCommand(objectAt(`${namespace}/${first.status.results.table.id}`)));
  for (const reason of ["Succeeded", "Cached"]) {
    const run = await target.run(spec);
    expect([(await target.tasks(run))[0].status.reason, run.status.results.text]).toEqual([reason, "again"]);
  }
});
