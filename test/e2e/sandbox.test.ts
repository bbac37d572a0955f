import { beforeAll, describe, test } from "vitest";
import { SANDBOX_POLICY } from "../../operator/executors/pod/network-policy.ts";
import { kubectl } from "../support/commands.ts";
import { images, useTarget } from "../support/target.ts";
import {
  ENDLESS_LOOP,
  ENDLESS_OUTPUT,
  MANY_PROCESSES,
  MEMORY_HOG,
  REACH,
  SURVEY,
  SURVEYED,
} from "../system/sandbox/probes.ts";

const { kube, namespace, apply, run, results, until } = useTarget();

const PORT = 7000;
const LISTENER = `
import select, socket
tcp, udp = socket.create_server(("", ${PORT})), socket.socket(type=socket.SOCK_DGRAM)
udp.bind(("", ${PORT}))
print("listening")
while True:
    for ready in select.select([tcp, udp], [], [])[0]:
        print("udp" if ready is udp else "tcp", (udp if ready is udp else tcp.accept()[0]).recv(99).decode())
`;

function probe(source: string, { args = {}, ...service } = {}) {
  const params = Object.fromEntries(Object.keys(args).map((name) => [name, {}]));
  return run({
    args,
    chain: [{ service: "probe" }],
    services: { probe: { sandbox: true, params, returns: ["*"], script: { language: "python", source }, ...service } },
  });
}

beforeAll(async () => {
  await apply({ kind: "NetworkPolicy", metadata: { name: SANDBOX_POLICY }, spec: { podSelector: {}, ingress: [{}] } });
});

describe.concurrent("a sandboxed script", () => {
  test("cannot reach a listener that an open script reaches, and an altered policy is restored", async ({ expect }) => {
    await apply({
      kind: "Pod",
      metadata: { name: "listener" },
      spec: {
        terminationGracePeriodSeconds: 0,
        securityContext: { runAsNonRoot: true, runAsUser: 1000, seccompProfile: { type: "RuntimeDefault" } },
        containers: [
          {
            name: "main",
            image: images.python,
            command: ["python3", "-u", "-c", LISTENER],
            securityContext: { allowPrivilegeEscalation: false, capabilities: { drop: ["ALL"] } },
          },
        ],
      },
    });
    const host = await until(async () => (await kube.get("Pod", namespace, "listener")).status.podIP);
    const heard = async () => (await kubectl(["logs", "-n", namespace, "listener"]).catch(() => "")).trim().split("\n");
    await until(async () => (await heard()).includes("listening"));

    const closed = await probe(REACH, { args: { host, port: PORT, tag: "sandboxed" } });
    expect(await results(closed)).toEqual({ tcp: "EPERM", udp: "EPERM" });
    expect((await kube.get("NetworkPolicy", namespace, SANDBOX_POLICY)).spec).toEqual({
      podSelector: { matchLabels: { "baton.dev/sandbox": "true" } },
      policyTypes: ["Ingress", "Egress"],
    });

    await probe(REACH, { sandbox: false, args: { host, port: PORT, tag: "open" } });
    await until(async () => (await heard()).length >= 3);
    expect((await heard()).sort()).toEqual(["listening", "tcp open", "udp open"]);
  });

  test("has no privileges or credentials, and cannot lift a limit", async ({ expect }) => {
    expect(await results(await probe(SURVEY))).toEqual(SURVEYED);
  });

  test.for([
    ["Timeout", ENDLESS_LOOP, { timeout: "2s" }],
    ["OOMKilled", MEMORY_HOG, {}],
    ["OutputLimitExceeded", ENDLESS_OUTPUT, {}],
    ["ProcessLimitExceeded", MANY_PROCESSES, {}],
  ] as const)("ends as %s", async ([reason, source, service], { expect }) => {
    expect((await probe(source, service)).status).toMatchObject({ phase: "Failed", cause: { reason } });
  });

  test("passes a result near the size limit from Node to sh", async ({ expect }) => {
    const make = { language: "node", source: 'export default () => "z".repeat(999_000)' } as const;
    const measure = { language: "sh", source: 'wc -c <"$BATON_ARGS/text" >"$BATON_RESULTS/size"' } as const;
    const finished = await run({
      chain: [{ service: "make" }, { service: "measure" }],
      services: {
        make: { sandbox: true, returns: ["text"], script: make },
        measure: { sandbox: true, params: { text: {} }, returns: ["size"], script: measure },
      },
    });
    expect((await results(finished)).size).toBe("999000");
  });
});
