import { Readable } from "node:stream";
import { text } from "node:stream/consumers";
import { expect, test } from "vitest";
import { failIfMissing } from "../../../operator/kube/missing-log.ts";

const read = (...chunks) => text(failIfMissing(Readable.from(chunks.map((chunk) => Buffer.from(chunk)))));
const gone = "unable to retrieve container logs for containerd://f716761e0ff13bd0";

test.for([
  gone,
  'failed to try resolving symlinks in path "/var/log/pods/a_b_c/main/0.log": lstat: no such file or directory',
])("a kubelet's answer of %s is no log", async (body) => {
  await expect(read(body)).rejects.toMatchObject({ code: 404, message: body });
});

test.for([[[`${gone}\n`]], [[gone, "\n"]], [["before\n", gone]], [["no newline"]], [[]]])(
  "a program's own %j is",
  async ([chunks]) => {
    expect(await read(...chunks)).toBe(chunks.join(""));
  },
);
