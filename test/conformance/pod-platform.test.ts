import { expect, test } from "vitest";
import type { Requirements } from "../../operator/projects/front-end.ts";
import { PodTargets } from "../../operator/projects/packages/pod-target.ts";
import { useTarget } from "../support/target.ts";

const { kube, namespace } = useTarget();

test.concurrent.each(["python", "node"] as const)(
  "a %s pod says what packages must be built for",
  async (ecosystem) => {
    const use = { name: "s", service: { script: {} }, ecosystem, requirements: {} as Requirements };
    const target = await new PodTargets(
      {},
      () => ({ kube, namespace }),
      () => {},
    ).targetOf(use);
    expect(target.arch).toMatch(/^a(md|rm)64$/);
    expect(target.python ?? "none").toMatch(ecosystem === "python" ? /^3\.\d+$/ : /^none$/);
  },
);
