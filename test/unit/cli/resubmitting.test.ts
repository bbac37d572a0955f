import { expect, test } from "vitest";
import { draftLike } from "../../../operator/runs/resubmit.ts";

test.for([
  ["nightly-x7k2p", "nightly"],
  ["nightly-1798160400", "nightly"],
  ["push-0123456789abcdef", "push"],
  ["daily-sales", "daily-sales"],
  ["report-20260131", "report-20260131"],
])("a new run like %s is named after %s", ([name, generateName]) => {
  expect(draftLike({ metadata: { name }, spec: {} }).metadata.generateName).toBe(generateName);
});

test("it keeps the install and the instant, but not what started the old run", () => {
  const kept = {
    labels: { team: "a", "baton.dev/instance": "blue" },
    annotations: { "baton.dev/scheduled-at": "then" },
  };
  const labels = { ...kept.labels, "baton.dev/backfill": "1", "baton.dev/finished": "Failed" };
  const annotations = { ...kept.annotations, "baton.dev/submitted-by": "someone" };
  const draft = draftLike({
    metadata: { name: "a", labels, annotations },
    spec: { chain: [], cancel: true, retryCount: 1 },
  });
  expect([draft.metadata, draft.spec]).toStrictEqual([{ generateName: "a", ...kept }, { chain: [] }]);
});
