import * as fc from "fast-check";
import { expect, test } from "vitest";
import { sha256 } from "../../../operator/api/names.ts";
import { endAfterExit } from "../../../operator/pods/ending.ts";
import { framePrefix, isFrameLine } from "../../../operator/pods/frames.ts";
import { exitOutcome, reportedOutcome } from "../../../operator/pods/outcome.ts";
import { Output } from "../../../operator/pods/output.ts";
import { podState } from "../../../operator/pods/state.ts";

const prefix = framePrefix("uid", 1);
const value = "x".repeat(7000);

function frame(payload, mark = prefix) {
  const parts = btoa(payload).match(/.{1,3000}/g);
  return [
    ...parts.map((part, index) => `${mark} result ${index} ${part}`),
    `${mark} result end ${parts.length} ${sha256(payload)}`,
  ];
}

function outcomeOf(lines) {
  const output = new Output(prefix);
  for (const line of lines) output.read(line);
  return exitOutcome({ script: { language: "sh" } }, { exitCode: 0 }, output);
}

const lines = frame(JSON.stringify({ value }));

test("a frame is read whatever lands between its lines", async () => {
  await fc.assert(
    fc.property(fc.array(fc.string(), { minLength: lines.length }), (noise) => {
      expect(outcomeOf(lines.flatMap((line, index) => [noise[index], line]))).toEqual({
        state: "returned",
        returned: { value },
      });
    }),
    { seed: 1, numRuns: 50 },
  );
});

test("a frame with any line missing or altered is lost, never shortened", () => {
  for (const index of lines.keys()) {
    expect(outcomeOf(lines.toSpliced(index, 1)).reason).toBe("ResultsLost");
    expect(
      outcomeOf(
        lines.with(
          index,
          lines[index].replace(/(.)(.{8})$/, (_, c, rest) => (c === "0" ? "1" : "0") + rest),
        ),
      ).reason,
    ).toBe("ResultsLost");
  }
});

test("another attempt's frame is only text", () => {
  expect(outcomeOf(frame('{"value":1}', framePrefix("uid", 2))).reason).toBe("ResultsLost");
});

test.for([
  "[]",
  "not json",
  '{"error":7}',
  `{"value":${"[".repeat(9000)}${"]".repeat(9000)}}`,
  '{"files":{"a":"/w=="}}',
  '{"files":{"a.json":"ew=="}}',
])("malformed report %# fails its Task and nothing else", (payload) => {
  expect(reportedOutcome(payload).reason).toBe("InvalidResults");
});

test("a log's tail keeps blank lines, but not the one that opens a frame", () => {
  const output = new Output(prefix);
  for (const line of ["one", "", "two", "", ...lines]) output.read(line);
  expect(output.tail()).toBe("one\n\ntwo\n");
});

test("an acknowledgement is heard, and is no part of the log", () => {
  const output = new Output(prefix);
  output.read(`${framePrefix("uid", 2)} received`);
  expect(output.frames.received).toBe(false);
  output.read(`${prefix} received`);
  expect([output.frames.received, isFrameLine(`${prefix} received`)]).toEqual([true, true]);
  expect(output.tail()).not.toContain(prefix);
});

const stopped = `${prefix} stopped`;
const eviction = { reason: "Evicted", message: "no room" };
const [script, container] = [{ script: { language: "sh" } }, { container: {}, returns: ["value"] }];
const current = { "baton.dev/protocol": "2" };

test.for([
  ["a script that was told to stop first", script, current, [stopped, ...lines], 0, undefined, "infrastructure"],
  ["a script that was told to stop afterwards", script, current, [...lines, stopped], 0, eviction, "returned"],
  ["a script that was killed", script, current, lines, 137, undefined, "failed"],
  ["an evicted script of the first release", script, undefined, lines, 0, eviction, "infrastructure"],
  ["an evicted container", container, undefined, lines, 0, eviction, "infrastructure"],
  ["a container left in peace", container, undefined, lines, 0, undefined, "returned"],
])("the result of %s", ([, service, annotations, log, exitCode, disruption, expected]) => {
  const [output, exit] = [new Output(prefix), { exitCode }];
  for (const line of log) output.read(line);
  const pod = { metadata: { name: "p", annotations } };
  const end = endAfterExit(pod, { exit, disruption }, exitOutcome(service, exit, output), output);
  expect(end.blame ?? end.state).toBe(expected);
});

const waitingFor = (name, reason, message?) => [{ name, state: { waiting: { reason, message } } }];
const exited = [{ name: "main", state: { terminated: { exitCode: 0 } } }];
const sandboxDown = [{ type: "PodReadyToStartContainers", status: "False" }];
const running = [{ name: "main", state: { running: {} } }];
const unready = (reason) => [{ type: "Ready", status: "False", reason, lastTransitionTime: "1970-01-01T00:00:05Z" }];

test.for([
  [
    "an injected container that is not ready",
    { containerStatuses: running, conditions: unready("ContainersNotReady") },
    { unreachableSince: undefined },
  ],
  ["a silent node", { containerStatuses: running, conditions: unready(undefined) }, { unreachableSince: 5000 }],
  [
    "an injected container's exit",
    { containerStatuses: [{ name: "proxy", state: { terminated: {} } }, ...running] },
    { state: "running" },
  ],
  ["an exit", { phase: "Running", containerStatuses: exited }, { state: "exited" }],
  [
    "an exit that the kubelet may have caused",
    { phase: "Running", containerStatuses: exited, conditions: sandboxDown },
    { state: "running" },
  ],
  ["its final phase", { phase: "Succeeded", containerStatuses: exited, conditions: sandboxDown }, { state: "exited" }],
  ["an ordinary wait", { containerStatuses: waitingFor("main", "ContainerCreating") }, { trouble: undefined }],
  [
    "a wait for any other reason",
    { containerStatuses: waitingFor("main", "ImageInspectError", "short name mode is enforcing") },
    { broken: true, trouble: { reason: "ImageInspectError", message: "short name mode is enforcing" } },
  ],
  [
    "an injected sidecar's crash",
    { initContainerStatuses: waitingFor("proxy", "CrashLoopBackOff", "back-off 10s") },
    { broken: false, trouble: { reason: "CrashLoopBackOff", message: "init container proxy: back-off 10s" } },
  ],
  ["an eviction", { phase: "Failed", reason: "Evicted" }, { state: "lost", reason: "Evicted" }],
  ["a node that was full", { phase: "Failed", reason: "OutOfmemory" }, { state: "lost" }],
  [
    "a disruption that has not begun",
    { containerStatuses: running, conditions: [{ type: "DisruptionTarget", status: "True" }] },
    { state: "running" },
  ],
])("a pod's status is read rightly after %s", ([, status, expected]) => {
  expect(podState({ metadata: { name: "p" }, status })).toMatchObject(expected);
});
