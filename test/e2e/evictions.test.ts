import { describe, expect, it } from "vitest";
import { calling, endings, ON_FIRST_ATTEMPT, useScene } from "./faults/scene.ts";

// A volume over its limit stands in for a node under pressure: the kubelet evicts the pod, with no request to the API.
describe.concurrent("work that the kubelet evicts, and that then exits with 0", () => {
  const { images, submit, succeeded, results } = useScene();
  const pod = {
    volumes: [{ name: "scratch", emptyDir: { sizeLimit: "1Mi" } }],
    volumeMounts: [{ name: "scratch", mountPath: "/scratch" }],
  };
  const shell = (answer: (text: string) => string) => `trap '${answer("stopped")}; exit 0' TERM
    ${ON_FIRST_ATTEMPT} { head -c 3000000 /dev/zero >/scratch/spill; sleep 600 & wait; }
    ${answer("done")}`;
  const python = `import signal, sys, time
def main(task):
    signal.signal(signal.SIGTERM, lambda *_: sys.exit(0))
    if task.attempt == 1:
        with open("/scratch/spill", "wb") as file:
            file.write(b"x" * 3_000_000)
        time.sleep(600)
    return "done"`;
  const node = `import fs from "node:fs";
    export default (_, task) => task.attempt > 1 ? "done" : new Promise((done) => {
      process.on("SIGTERM", () => done("stopped"));
      fs.writeFileSync("/scratch/spill", Buffer.alloc(3_000_000));
      setInterval(() => {}, 1000);
    });`;
  const command = ["sh", "-c", shell((text) => `echo "{\\"answer\\": \\"${text}\\"}" >"$BATON_RESULTS_FILE"`)];

  it.each([
    ["Python", { script: { language: "python", source: python } }],
    ["Node", { script: { language: "node", source: node } }],
    ["sh", { script: { language: "sh", source: shell((text) => `echo ${text} >"$BATON_RESULTS/answer"`) } }],
    ["a container", { container: { image: images.busybox, command } }],
  ])("is run again: %s", async (_, body) => {
    const run = await submit(calling({ ...body, pod, returns: ["answer"] }));
    const task = await succeeded(run);
    expect(endings(task)).toEqual(["Evicted", "Succeeded"]);
    expect(task.status.attempts[0].message).toContain("exceeds the limit");
    expect([task.status.losses, task.status.failures, await results(run)]).toEqual([1, undefined, { answer: "done" }]);
  });
});
