import { expect, test } from "vitest";
import { serve } from "../support/http-server.ts";
import { useTarget } from "../support/target.ts";

const target = useTarget();

/** A bucket that anyone may read, and a run whose pods take it for S3. */
async function setUp(objects: Record<string, string>) {
  const { url } = await serve((request, response) => {
    const content = objects[request.url.replace("/orders/", "")];
    response.writeHead(content === undefined ? 403 : 200).end(content);
  });
  const defaults = { env: [{ name: "AWS_ENDPOINT_URL", value: url }] };
  const reading = (params: object, source: string, rest = {}) => ({
    ...rest,
    params,
    results: { seen: { stdout: true } },
    script: { language: "sh", source: `set -e; cd "$BATON_ARGS"; ${source}` },
  });
  return { defaults, reading };
}

test("a call is cached by what its address holds", async () => {
  const objects = { a: "1", b: "1" };
  const { defaults, reading } = await setUp(objects);
  const services = { read: reading({ table: { type: "file" } }, "cat table", { cache: {} }) };
  const outcomeOf = async (table: string) => {
    const run = await target.run({ defaults, services, args: { table }, chain: [{ service: "read" }] });
    const [read] = await target.tasks(run);
    return [run.status.results?.seen ?? run.status.message, read.status.reason === "Cached"];
  };
  expect([await outcomeOf("s3://orders/a"), await outcomeOf("s3://orders/b")]).toEqual([
    ["1", false],
    ["1", true],
  ]);
  objects.a = "2";
  expect(await outcomeOf("s3://orders/a")).toEqual(["2", false]);
});

test("a list may mix addresses and files, and a composite fetches once for its steps", async () => {
  const { defaults, reading } = await setUp({ a: "1", b: "2", c: "3" });
  const params = { parts: { type: "array", items: "file" }, auth_secret: { type: "file" } };
  const run = await target.run({
    defaults,
    libraries: ["std"],
    services: {
      read: reading(params, "echo parts/*; cat parts/* auth_secret"),
      both: { params, returns: ["seen"], chain: [{ service: "read" }] },
    },
    chain: [
      { service: "download", with: { url: "s3://orders/b" } },
      { service: "both", with: { parts: "@[dyn('s3://orders/a'), dyn(downloaded)]", auth_secret: "s3://orders/c" } },
    ],
  });
  expect(run.status.results?.seen, run.status.message).toBe("parts/0-a parts/1-b\n123");
  expect((await target.tasks(run)).filter(({ spec }) => spec.service === "baton_fetch")).toHaveLength(2);
});

test("a Task whose address is refused fails before its pod, and a retry fetches it", async () => {
  const objects: Record<string, string> = {};
  const { defaults, reading } = await setUp(objects);
  const services = { read: reading({ table: { type: "file" } }, "cat table") };
  const spec = { defaults, services, service: "read", args: { table: "s3://orders/a" } };
  const failed = await target.finished(await target.apply({ kind: "Task", spec }));
  expect(failed.status).toMatchObject({
    reason: "FetchFailed",
    message: expect.stringContaining("with no keys failed: HTTP 403"),
  });
  expect(failed.status.attempts).toBeUndefined();
  objects.a = "1";
  await target.control(failed, { retryCount: 1 });
  await target.until(async () => (await target.fresh(failed)).status.phase === "Succeeded");
  expect(await target.results(failed)).toEqual({ seen: "1" });
});

test("a param's pattern limits its addresses, and its account must be allowed", async () => {
  const { defaults, reading } = await setUp({ a: "1", b: "2" });
  const outcomeOf = async (param: object, table: string) => {
    const services = { read: reading({ table: { type: "file", ...param } }, "cat table") };
    const { status } = await target.run({ defaults, services, args: { table }, chain: [{ service: "read" }] });
    return status.results?.seen ?? status.reason;
  };
  const pattern = "^s3://orders/a$";
  const outcomes = [
    outcomeOf({ pattern }, "s3://orders/a"),
    outcomeOf({ pattern }, "s3://orders/b"),
    outcomeOf({ fetch: { serviceAccountName: "admin" } }, "s3://orders/a"),
  ];
  expect(await Promise.all(outcomes)).toEqual(["1", "InvalidArgument", "NotAllowed"]);
});
