import { beforeAll, describe, expect, test } from "vitest";
import { kubectl } from "../support/commands.ts";
import { useTarget } from "../support/target.ts";

const target = useTarget();
const inSystem = (...words: string[]) => kubectl(["-n", "baton-system", ...words]);
const createSecret = (name: string, data: object) =>
  kubectl(["-n", target.namespace, "create", "-f", "-"], {
    input: JSON.stringify({ apiVersion: "v1", kind: "Secret", metadata: { name }, data }),
  });

// The bundled store stands in for the user's own, with a prefix that is no namespace's.
beforeAll(async () => {
  const { data } = JSON.parse(await inSystem("get", "secret", "baton-store", "-o", "json"));
  const host = await inSystem("get", "service", "baton-store", "-o", "jsonpath={.spec.clusterIP}");
  const endpoint = { AWS_ENDPOINT_URL: btoa(`http://${host}:8333`) };
  await createSecret("keys", { ...data, ...endpoint });
  await createSecret("wrong", { ...data, ...endpoint, AWS_SECRET_ACCESS_KEY: btoa("wrong") });
});

describe.concurrent("an S3 address", () => {
  const destination = `s3://baton/own.data/${target.namespace}/`;
  const read = (secretName: string) => ({
    params: { tree: { type: "file", path: "/in", fetch: { secretName } } },
    results: { seen: { stdout: true } },
    container: { image: target.images.busybox, command: ["sh", "-c", "cat /in/*/*; env | grep -c AWS_ || true"] },
  });

  test("is written and read with a Secret's keys, which the step's own pod does not get", async () => {
    const source = 'mkdir -p "$BATON_RESULTS/file/a"; echo hello >"$BATON_RESULTS/file/a/b"';
    const run = await target.run({
      libraries: ["std"],
      services: {
        make: { results: { file: { type: "file" } }, script: { language: "sh", source } },
        read: read("keys"),
      },
      chain: [
        { service: "make" },
        { service: "upload", with: { destination, auth_secret: "keys" } },
        { service: "read", with: { tree: "@address" } },
      ],
    });
    expect(run.status.results?.seen, run.status.message).toBe("hello\n0");
  });

  test("that refuses the keys fails the run with the store's word", async () => {
    const chain = [{ service: "read", with: { tree: destination } }];
    const { status } = await target.run({ services: { read: read("wrong") }, chain });
    expect(status).toMatchObject({ reason: "FetchFailed", message: expect.stringContaining("SignatureDoesNotMatch") });
  });
});
