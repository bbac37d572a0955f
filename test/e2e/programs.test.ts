import { describe, expect, test } from "vitest";
import { parseJson } from "../../operator/api/json.ts";
import { attemptLog } from "../../operator/runs/attempt-log.ts";
import { AWKWARD, from, PAST_2_53, SHOW, SHOWN_ENV, shownEnv } from "../conformance/support/awkward-values.ts";
import { runWithPods } from "../conformance/support/pods-of-a-run.ts";
import { sh } from "../conformance/support/services.ts";
import { useTarget } from "../support/target.ts";

const target = useTarget();
const { kube, namespace, images } = target;

const logOf = (task, at = 0) => Array.fromAsync(attemptLog(kube, task, task.status.attempts[at]), ({ text }) => text);

describe.concurrent("a container", () => {
  test("takes computed values with no helper in its pod, at their limits too", async () => {
    const text = AWKWARD.join("");
    const show = {
      params: { text: { path: from("'/in/' + 'text'") }, many: {}, image: {}, absent: { optional: true } },
      env: SHOWN_ENV,
      resources: { limits: { memory: from("string(64 * 2) + 'Mi'") } },
      container: {
        image: from("image"),
        workingDir: from("'/in'"),
        command: ["python3", "-c", SHOW, "text"],
        args: from("many"),
      },
    };
    const count = {
      params: { wide: {} },
      returns: ["words"],
      container: {
        image: images.busybox,
        command: ["sh", "-c", 'echo "{\\"words\\": [$#, `printf %s "$1" | wc -c`]}" >"$BATON_RESULTS_FILE"', "sh"],
        args: [from("wide"), from("range(3998).map(n, string(n))"), from("wide")],
      },
    };
    const { run, pods } = await runWithPods(target, {
      args: { text, many: AWKWARD, image: images.python, wide: "x".repeat(130_000) },
      chain: [{ parallel: [{ chain: [{ service: "show" }] }, { chain: [{ service: "count" }] }] }],
      services: { show, count },
    });
    expect(run.status.results, run.status.message).toEqual({ words: [4000, 130_000] });
    const task = (await target.tasks(run)).find(({ spec }) => spec.service === "show");
    expect(JSON.parse((await logOf(task)).join(""))).toEqual({ words: AWKWARD, env: shownEnv(text), file: text });
    const { spec } = pods.find(({ metadata }) => metadata.name === task.status.attempts[0].pod);
    expect(spec.initContainers).toBeUndefined();
    expect(spec.containers[0].resources.limits).toEqual({ memory: "128Mi" });
    expect(JSON.stringify(spec)).not.toContain("quoted");
  });

  test("gives results from an image with no shell, and says so when its program is missing", async () => {
    const echo = {
      params: { n: {} },
      results: { n: { type: "integer", stdout: true } },
      container: { image: images.busybox, command: ["expr", from("n"), "+", "1"] },
    };
    const { run: first, pods } = await runWithPods(target, {
      args: { n: 2 ** 53 - 1 },
      warm: {},
      chain: ["echo", "echo"].map((service) => ({ service })),
      services: { echo },
    });
    expect(await target.results(first), first.status.message).toEqual({ n: parseJson(PAST_2_53) });
    expect((await target.tasks(first)).at(-1).status.attempts).toMatchObject([{ warm: true, delivery: "attach" }]);

    // The launcher's own image has nothing but its programs.
    const { image } = pods[0].spec.initContainers[0];
    const bare = (command, results) => ({
      results,
      container: { image, command },
      pod: { containerSecurityContext: { readOnlyRootFilesystem: true } },
    });
    const install = ["/bin/launcher", "install", "/out/copy"];
    const services = {
      quiet: bare(install, { said: { stdout: true }, none: { path: "/out/none", default: 0 } }),
      binary: bare(install, { copy: { path: "/out/copy" } }),
      missing: bare(["sh"], { out: { stdout: true } }),
    };
    const run = await target.run({
      chain: [
        { parallel: Object.keys(services).map((service) => ({ chain: [{ service, continueOnFailure: true }] })) },
      ],
      services,
    });
    const ended = Object.fromEntries((await target.tasks(run)).map(({ spec, status }) => [spec.service, status]));
    expect(ended).toMatchObject({
      quiet: { results: { said: "", none: 0 } },
      binary: { reason: expect.stringMatching(/^(InvalidResults|ResultsTooLarge)$/) },
      missing: { reason: "StartError", message: expect.stringContaining('"sh": executable file not found') },
    });
  });

  test("that is stopped is run again, though it exits with 0", async () => {
    const source = `[ "$ATTEMPT" = 1 ] || { echo whole; exit; }
trap 'echo partial; exit 0' TERM; echo ready >&2; sleep 600 & wait`;
    const service = sh(source, {
      results: { out: { stdout: true } },
      env: [{ name: "ATTEMPT", value: from("task.attempt") }],
    });
    const run = await target.submit({ chain: [{ service: "it" }], services: { it: service } });
    const logHas = async (pod, text) => Buffer.concat(await Array.fromAsync(kube.logs(namespace, pod))).includes(text);
    const pod = await target.until(async () => {
      const name = (await target.pods(run))[0]?.metadata.name;
      return name && (await logHas(name, "ready").catch(() => false)) && name;
    });
    await kube.delete("Pod", namespace, pod);
    expect((await target.finished(run)).status.results).toEqual({ out: "whole" });
    const [task] = await target.tasks(run);
    expect(task.status.attempts.map(({ reason }) => reason)).toEqual(["PodDeleted", "Succeeded"]);
  });
});
