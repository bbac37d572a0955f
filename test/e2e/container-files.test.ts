import { afterAll, beforeAll, describe, expect, test } from "vitest";
import { kubectl } from "../support/commands.ts";
import { testContainerFiles } from "../support/container-files.ts";
import { images, useTarget } from "../support/target.ts";
import { createVolume, deleteVolume } from "../support/volumes.ts";

const [target, baseline] = [useTarget(), useTarget()];

beforeAll(() => createVolume(target.namespace));
afterAll(() => deleteVolume(target.namespace));

describe.concurrent("on a cluster", () => {
  testContainerFiles(target);

  test("a container that runs as its image's user owns its files", async () => {
    await kubectl([
      "label",
      "--overwrite",
      "namespace",
      baseline.namespace,
      "pod-security.kubernetes.io/enforce=baseline",
    ]);
    const pod = { imageUser: true };
    const container = (...command: string[]) => ({ image: images.busybox, command });
    const services = {
      make: { pod, results: { key: { type: "file", path: "/key" } }, container: container("touch", "/key") },
      look: {
        pod,
        params: { key: { type: "file", path: "/root/.ssh/id", mode: 0o600 } },
        results: { seen: { stdout: true } },
        container: container("stat", "-c", "%u %a", "/root/.ssh/id"),
      },
    };
    const run = await baseline.run({ services, chain: [{ service: "make" }, { service: "look" }] });
    expect(run.status.results?.seen, run.status.message).toBe("0 600");
  });
});
