import { expect, test } from "vitest";
import { taskApiRoutes, uploadStream } from "../../../operator/runtime/node/transfer/index.ts";
import { serve } from "../../support/http-server.ts";

test.for<[number, string, string, boolean]>([
  [503, "StoreUnavailable", "StoreUnavailable", true],
  [507, "DiskFull", "DiskFull", false],
  [400, "BadUpload", "StoreUnavailable", false],
])("the task API's %i %s ends an upload as %s", async ([status, said, reason, retried]) => {
  const { url, received } = await serve((_, response) =>
    response.writeHead(status).end(JSON.stringify({ reason: said, message: "no" })),
  );
  await expect(uploadStream(taskApiRoutes(url, "token"), [], { name: "a", patienceMs: 20 })).rejects.toMatchObject({
    reason,
  });
  expect(received.length > 1).toBe(retried);
  expect(received[0]).toMatchObject({ url: "/v1/files", headers: { authorization: "Bearer token" } });
});
