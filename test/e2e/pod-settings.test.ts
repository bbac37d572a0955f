import { describe, expect, test } from "vitest";
import { LABEL } from "../../operator/api/names.ts";
import { python, sh } from "../conformance/support/services.ts";
import { kubectl } from "../support/commands.ts";
import { useTarget } from "../support/target.ts";

const target = useTarget();
const { images } = target;
const inNamespace = (...args) => kubectl(["-n", target.namespace, ...args]);

describe.concurrent("pod settings", () => {
  test("an init container prepares a file, and a sidecar serves it until the call ends", async () => {
    const volumeMounts = [{ name: "site", mountPath: "/site" }];
    const pod = {
      volumes: [{ name: "site", emptyDir: {} }],
      hostAliases: [{ ip: "127.0.0.1", hostnames: ["site.test"] }],
      initContainers: [
        { name: "write", image: images.busybox, volumeMounts, command: ["sh", "-c", "printf hello >/site/index.html"] },
        {
          name: "serve",
          image: images.busybox,
          restartPolicy: "Always",
          volumeMounts,
          command: ["sh", "-c", "exec busybox httpd -f -p 8000 -h /site"],
          startupProbe: { tcpSocket: { port: 8000 }, periodSeconds: 1, failureThreshold: 60 },
        },
      ],
    };
    const source =
      "from urllib.request import urlopen\ndef main():\n    return urlopen('http://site.test:8000').read().decode()\n";
    const run = await target.run({
      podCleanup: "Never",
      chain: [{ service: "read" }],
      services: { read: python(source, { returns: ["page"], pod }) },
    });
    expect(run.status.results, run.status.message).toEqual({ page: "hello" });
    await target.until(async () => (await target.pods(run)).every(({ status }) => status.phase === "Succeeded"));
  });

  test("an init container that fails gives its last words", async () => {
    const pod = {
      initContainers: [{ name: "migrate", image: images.busybox, command: ["sh", "-c", "echo no such table; exit 4"] }],
    };
    const run = await target.run({ chain: [{ service: "work" }], services: { work: sh("true", { pod }) } });
    expect(run.status.cause.message).toBe("init container migrate failed with exit code 4: no such table");
  });

  test("a namespace allows a service account by labelling it", async () => {
    await inNamespace("create", "serviceaccount", "deployer");
    const check = sh("test -s /var/run/secrets/kubernetes.io/serviceaccount/token", {
      pod: { serviceAccountName: "deployer" },
    });
    const spec = { chain: [{ service: "check" }], services: { check } };
    expect((await target.run(spec)).status.reason).toBe("NotAllowed");
    await inNamespace("label", "serviceaccount", "deployer", `${LABEL.allowed}=true`);
    expect((await target.run(spec)).status.phase).toBe("Succeeded");
  });
});

test("a run uses a Library of a namespace that the install shares", async () => {
  const metadata = { name: target.namespace, namespace: "default" };
  const services = { tool: { returns: ["from"], chain: [{ args: { from: "@run.namespace" } }] } };
  await target.kube.create("Library", {
    apiVersion: "baton.dev/v1alpha1",
    kind: "Library",
    metadata,
    spec: { services },
  });
  try {
    const run = await target.run({ libraries: [`default/${metadata.name}`], chain: [{ service: "tool" }] });
    expect(run.status.results, run.status.message).toEqual({ from: target.namespace });
    const mayRead = await kubectl(["auth", "can-i", "get", "libraries.baton.dev", "-n", "default", "--as", "anyone"]);
    expect(mayRead.trim()).toBe("yes");
  } finally {
    await target.kube.delete("Library", metadata.namespace, metadata.name);
  }
});

test("imageUser runs as the image's user, where Pod Security allows that", async () => {
  const services = { who: sh('id -u >"$BATON_RESULTS/id.json"', { returns: ["id"], pod: { imageUser: true } }) };
  const spec = { chain: [{ service: "who" }], services };
  expect((await target.run(spec)).status.reason).toBe("PodRejected");
  await kubectl(["label", "--overwrite", "namespace", target.namespace, "pod-security.kubernetes.io/enforce=baseline"]);
  const run = await target.run(spec);
  expect(run.status.results, run.status.message).toEqual({ id: 0 });
});
