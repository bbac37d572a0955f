import { expect, test } from "vitest";
import { logTailName, sha256 } from "../../../operator/api/names.ts";
import { ApiError } from "../../../operator/kube/port.ts";
import { Channel } from "../../../operator/local/channel.ts";
import { framePrefix } from "../../../operator/pods/frames.ts";
import { rig } from "./rig.ts";

const spec = { service: "say", services: { say: { script: { language: "sh", source: "echo out; echo err >&2" } } } };
const containerIs = (phase, state) => ({ phase, containerStatuses: [{ name: "main", state }] });

/** The tail that is kept of a call whose attached standard error is cut off at its exit, as containerd may do. */
async function keptTail(logs) {
  const { kube, start, pass, create, get, list } = rig();
  const output = new Channel();
  kube.node = { logs, attach: async () => ({ output, write: async () => {}, close: () => output.end() }) };
  start();
  const { metadata } = await create("Task", "call", spec);
  await pass(100);
  const [pod] = await list("Pod");
  kube.reportPod(pod, containerIs("Running", { running: {} }), "node");
  await pass(1000);

  const prefix = framePrefix(metadata.uid, 1);
  const frame = `\n${prefix} result 0 ${btoa("{}")}\n${prefix} result end 1 ${sha256("{}")}\n`;
  output.push({ stream: "stdout", data: Buffer.from(`out\n${frame}`) });
  output.end();
  await pass(1000);
  kube.reportPod(pod, containerIs("Succeeded", { terminated: { exitCode: 0 } }), "node");
  await pass(1000);
  expect((await get("Task", "call")).status.phase).toBe("Succeeded");
  return (await get("ConfigMap", logTailName(pod.metadata.name))).data.log;
}

test("a log's tail has the lines that the attached stream lost", async () => {
  async function* logs() {
    yield Buffer.from("out\nerr\n");
  }
  expect(await keptTail(logs)).toBe("out\nerr\n");
});

test("what was heard is kept when the node does not serve the log", async () => {
  function logs() {
    throw new ApiError(500, "InternalError", "the node is down");
  }
  expect(await keptTail(logs)).toBe("out\n");
});
