import { readFileSync } from "node:fs";
import { globSync } from "tinyglobby";
import { expect, test } from "vitest";
import { FAILURE_REASONS, WAIT_REASONS } from "../../../operator/telemetry/labels.ts";
import { receiver, replica } from "./stand-in.ts";

const read = (path: string) => readFileSync(path, "utf8");
const found = (text: string, pattern: RegExp) => [...new Set(text.match(pattern))].sort();
const [manual, alerts] = [read("docs/monitoring.md"), read("charts/baton/monitoring/alerts.yaml")];

test("the manual lists exactly the metrics and alerts that exist, and the alerts use only those metrics", async () => {
  const { exposition } = replica({ telemetry: { http: { url: (await receiver()).url } } });
  const metrics = found(await exposition(), /(?<=# TYPE )\w+/g);
  expect(found(manual, /baton_\w+/g)).toEqual(metrics);
  expect(metrics).toEqual(expect.arrayContaining(found(alerts, /baton_\w+/g)));
  expect(found(manual, /Baton[A-Z]\w+/g)).toEqual(found(alerts, /Baton[A-Z]\w+/g));
});

test("every reason that has a series is one that Baton gives", () => {
  const sources = globSync([
    "operator/{engine,controllers,executors,state,pods,runtime}/**/*.ts",
    "images/sandbox/launcher/*.py",
  ]);
  const code = sources.map(read).join();
  const notInCode = new Set([...FAILURE_REASONS, ...WAIT_REASONS].filter((reason) => !code.includes(`"${reason}"`)));
  // The first is passed on from the kubelet.
  expect([...notInCode]).toEqual(["CreateContainerConfigError", "Other"]);
});
