import { expect, test } from "vitest";
import { onSameNode } from "../../../operator/pods/same-node.ts";

const place = (affinity, claim = "data") =>
  onSameNode(
    { apiVersion: "v1", kind: "Pod", metadata: { labels: { team: "a" } }, spec: { containers: [], affinity } },
    claim,
  );

test("a service's own required pod affinity stays its only one, since the scheduler would need one pod to match both", () => {
  const required = [{ topologyKey: "zone", labelSelector: { matchLabels: { app: "database" } } }];
  const [term] = place().spec.affinity.podAffinity.requiredDuringSchedulingIgnoredDuringExecution;
  const pod = place({ podAffinity: { requiredDuringSchedulingIgnoredDuringExecution: required } });
  expect(pod.spec.affinity.podAffinity).toEqual({
    requiredDuringSchedulingIgnoredDuringExecution: required,
    preferredDuringSchedulingIgnoredDuringExecution: [{ weight: 100, podAffinityTerm: term }],
  });
  expect(pod.metadata.labels).toEqual({ team: "a", ...term.labelSelector.matchLabels });
});

test("the longest names of claims give valid labels that differ", () => {
  const [a, b] = ["a", "b"].map(
    (end) => place(undefined, "x".repeat(252) + end).metadata.labels["baton.dev/workspace"],
  );
  expect(a).toMatch(/^\w{1,63}$/);
  expect(a).not.toBe(b);
});
