import { pino } from "pino";
import { afterEach, expect, test, vi } from "vitest";
import { SANDBOX_POLICY, SandboxPolicies } from "../../../operator/executors/pod/network-policy.ts";
import { systemClock } from "../../../operator/kube/clock.ts";
import { MemoryKube } from "../../../operator/local/memory-kube.ts";
import { SandboxUnavailable, sandboxLaunch } from "../../../operator/local/sandbox.ts";
import { confine } from "../../../operator/pods/sandbox.ts";
import { sandboxSettings } from "../../../operator/settings/sandbox.ts";

const settings = sandboxSettings.parse({ runtimeClassName: "gvisor" });
const plain = { name: "main", command: ["sh"] };

afterEach(() => void vi.unstubAllEnvs());

test("nothing in the given spec loosens the sandbox", () => {
  const loose = {
    hostNetwork: true,
    shareProcessNamespace: true,
    serviceAccountName: "admin",
    automountServiceAccountToken: true,
    runtimeClassName: "runc",
    securityContext: { runAsUser: 0 },
    initContainers: [plain],
    volumes: [
      { name: "host", hostPath: { path: "/" } },
      { name: "token", projected: { sources: [{ configMap: { name: "c" } }, { serviceAccountToken: { path: "t" } }] } },
    ],
    containers: [
      {
        ...plain,
        image: "other",
        securityContext: { privileged: true },
        resources: { limits: { memory: "1Ti" } },
        envFrom: [{ secretRef: { name: "s" } }],
        env: [{ name: "KEY", valueFrom: { secretKeyRef: { name: "s", key: "k" } } }],
        volumeMounts: ["host", "token"].map((name) => ({ name, mountPath: `/${name}` })),
      },
      plain,
    ],
  };
  expect(confine(loose, settings)).toEqual(confine({ containers: [plain] }, settings));
  expect(confine(loose, settings).runtimeClassName).toBe("gvisor");
});

test("a machine without bubblewrap refuses", () => {
  vi.stubEnv("PATH", "/absent");
  const argv = confine({ containers: [plain] }, settings).containers[0].command;
  expect(() => sandboxLaunch({ argv, env: {} }, new Map())).toThrow(SandboxUnavailable);
});

test("the policy is made once, whoever races for it, and comes back when altered or deleted", async () => {
  const kube = new MemoryKube({ clock: systemClock });
  const [first, second] = [1, 2].map(() => new SandboxPolicies({ kube, log: pino({ level: "silent" }) }));
  const read = () => kube.get("NetworkPolicy", "team", SANDBOX_POLICY);
  const spec = { podSelector: { matchLabels: { "baton.dev/sandbox": "true" } }, policyTypes: ["Ingress", "Egress"] };

  await Promise.all([first.ensure("team"), second.ensure("team")]);
  const made = await read();
  expect(made.spec).toEqual(spec);
  await first.ensure("team");
  expect(await read()).toEqual(made);

  await kube.update("NetworkPolicy", { ...made, spec: { ...spec, egress: [{}] } });
  await first.ensure("team");
  expect((await read()).spec).toEqual(spec);

  await kube.delete("NetworkPolicy", "team", SANDBOX_POLICY);
  await first.ensure("team");
  expect((await read()).spec).toEqual(spec);
});
