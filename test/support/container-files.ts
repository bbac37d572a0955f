import { expect, test } from "vitest";
import { images, type Target } from "./target.ts";

const [file, list] = [{ type: "file" }, { type: "array", items: "file" }];
const image = images.busybox;
const shell = (code: string) => ({ image, command: ["sh", "-euc", code] });
const make = {
  results: {
    text: { ...file, path: "/tmp/text.txt" },
    tree: { ...file, path: "/out" },
    parts: { ...list, path: "/parts" },
  },
  container: shell(
    "printf 'b\\na\\n' >/tmp/text.txt; mkdir /out/empty; echo x >/out/x; echo 1 >/parts/p; echo 2 >/parts/q",
  ),
};

/** What must hold for containers' files, both on a cluster and in a local container engine. */
export function testContainerFiles(target: Target): void {
  async function after(services: object, rest = {}) {
    const all = { make, ...services };
    const run = await target.run({ ...rest, services: all, chain: Object.keys(all).map((service) => ({ service })) });
    expect(run.status?.phase, run.status?.message).toBe("Succeeded");
    return target.results(run);
  }

  test("a container with a read-only root has its files anywhere, and owns them", async () => {
    const pod = { containerSecurityContext: { readOnlyRootFilesystem: true } };
    const { seen } = await after({
      sort: {
        pod,
        params: { text: { ...file, path: "/etc/a $(HOME) b.txt" } },
        results: { sorted: { ...file, stdout: true } },
        container: { image, command: ["sort", { $from: "text" }] },
      },
      read: {
        pod,
        params: {
          sorted: { ...file, path: "/src/empty/sorted" },
          tree: { ...file, path: "/src" },
          text: { ...file, path: "/tmp/in.txt", mode: 0o400 },
          parts: list,
        },
        results: { seen: { stdout: true } },
        container: shell('echo y >>/src/x; cat /src/x /src/empty/sorted "$BATON_ARGS"/parts/*; stat -c %a /tmp/in.txt'),
      },
    });
    expect(seen).toBe("x\ny\na\nb\n1\n2\n400");
  });

  test("init containers and sidecars see the files, and one on a volume stays there", async () => {
    const mount = [{ name: "shared", mountPath: "/shared" }];
    const { seen, later } = await after(
      {
        read: {
          params: {
            text: { ...file, path: "/in/text" },
            tree: { ...file, path: "/shared" },
            parts: { ...list, path: "/workspace/parts" },
          },
          results: { seen: { stdout: true } },
          container: shell("until [ -s /shared/side ]; do sleep 0.1; done; cat /shared/first /shared/side"),
          pod: {
            volumes: [{ name: "shared", emptyDir: {} }],
            volumeMounts: mount,
            initContainers: [
              { name: "first", ...shell("cat /in/text /shared/x >/shared/first"), volumeMounts: mount },
              {
                name: "side",
                restartPolicy: "Always",
                ...shell("head -n 1 /in/text >/shared/side; trap exit TERM; sleep 600 & wait"),
                volumeMounts: mount,
              },
            ],
          },
        },
        later: { results: { later: { stdout: true } }, container: shell("cat /workspace/parts/*") },
      },
      { workspace: { storageClassName: target.namespace } },
    );
    expect([seen, later]).toEqual(["b\na\nx\nb", "1\n2"]);
  });

  test("a folder that is there only because of its volume is no result", async () => {
    const services = {
      idle: { results: { tree: { ...file, path: "/out" } }, container: { image, command: ["true"] } },
    };
    const { status } = await target.run({ services, chain: [{ service: "idle" }] });
    expect(status).toMatchObject({ reason: "InvalidResults", message: expect.stringContaining("no file at /out") });
  });

  test("a file that cannot be fetched to its path is named", async () => {
    const gone = { $file: 1, id: "0".repeat(32), name: "gone.csv", size: 1, sha256: "0".repeat(64) };
    const services = {
      read: { params: { gone: { ...file, path: "/in/gone" } }, container: { image, command: ["true"] } },
    };
    const { status } = await target.run({ args: { gone }, services, chain: [{ service: "read" }] });
    expect(status).toMatchObject({
      reason: "FileMissing",
      message: expect.stringContaining('"gone" cannot be fetched'),
    });
  });
}
