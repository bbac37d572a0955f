import { describe, expect, onTestFinished, test, vi } from "vitest";
import { useTarget } from "../../support/target.ts";
import { MEMORY_HOG, SURVEY, SURVEYED } from "./probes.ts";

describe.each(["attach", "mount"] as const)("a local run with delivery by %s", (delivery) => {
  const { run, results } = useTarget({ settings: { pods: { delivery } } });
  const probe = (source: string) =>
    run({
      chain: [{ service: "probe" }],
      services: { probe: { sandbox: true, returns: ["*"], script: { language: "python", source } } },
    });

  test("confines a sandboxed service", async () => {
    expect(await results(await probe(SURVEY))).toEqual(SURVEYED);
    expect((await probe(MEMORY_HOG)).status).toMatchObject({ phase: "Failed", reason: "OOMKilled" });
  });

  test("refuses it where there is no bubblewrap", async () => {
    vi.stubEnv("PATH", "/absent");
    onTestFinished(() => void vi.unstubAllEnvs());
    expect((await probe("def main(): return {}")).status).toMatchObject({
      reason: "SandboxUnavailable",
      message: expect.stringContaining("install bubblewrap"),
    });
  });
});
