import { join } from "node:path";
import { describe, it } from "vitest";
import { baton as anywhere, kubectl, startBaton } from "../support/commands.ts";
import { useTarget } from "../support/target.ts";
import { manifest, sh, useFolders } from "../unit/cli/files.ts";

const target = useTarget();
const { kube, namespace, until } = target;
const folderOf = useFolders();
const baton = (...words: string[]) => anywhere(["-n", namespace, ...words]);
const say = (word: string) => sh(`printf ${word} > "$BATON_RESULTS/word"; echo said ${word}`, { returns: ["word"] });

describe.concurrent("the command line on a cluster", () => {
  it("runs the hello example, and finds logs with and without their pods", async ({ expect }) => {
    const hello = await baton("submit", "-f", "examples/hello.yaml", "--sync", "--guests", "@Ada", "-o", "json");
    expect(JSON.parse(hello.stdout)).toMatchObject({ id: "hello", results: { message: "HELLO @ADA!" } });
    expect((await baton("get", "hello")).stdout).toMatch(/✔ greet\[0\] +Succeeded +\+\d/);

    const slow = sh("echo first; sleep 2; echo second");
    const spec = { chain: [{ service: "slow" }], services: { slow } };
    const id = (await baton("submit", "-f", folderOf({ "w.json": manifest("Workflow", "hello", spec) }))).stdout.trim();
    expect(id).toMatch(/^hello-\w{5}$/);
    expect((await baton("logs", id, "-f", "--no-prefix")).stdout).toBe("first\nsecond\n");
    const run = await kube.get("Workflow", namespace, id);
    const [{ pod }] = (await target.tasks(run))[0].status.attempts;
    await until(() => kube.get("ConfigMap", namespace, `${pod}-log`));
    await kubectl(["-n", namespace, "delete", "pod", pod, "--ignore-not-found"]);
    expect((await baton("logs", id, "slow", "--no-prefix")).stdout).toBe("first\nsecond\n");
    expect((await baton("list", "-o", "name")).stdout.split("\n")).toEqual(expect.arrayContaining(["hello", id]));
  });

  it("keeps each submit's Libraries apart from the namespace's", async ({ expect }) => {
    const file = (word: string) =>
      join(folderOf({ "l.json": manifest("Library", "voice", { services: { say: say(word) } }) }), "l.json");
    await kubectl(["-n", namespace, "apply", "-f", "-"], { input: (await baton("render", file("shared"))).stdout });
    const runs = await Promise.all(
      [[], ["-f", file("mine")], ["--plugins", file("yours")]].map(async (words) =>
        JSON.parse((await baton("submit", "--sync", "-o", "json", "--chain", "say", ...words)).stdout),
      ),
    );
    expect(runs.map(({ results }) => results.word)).toEqual(["shared", "mine", "yours"]);
    expect((await baton("get", runs[2].id)).stdout).toMatch(/say \(plugin voice-\w{5}\)/);
    await kubectl(["-n", namespace, "delete", "bwf", runs[1].id, runs[2].id]);
    await until(async () => (await kube.list("Library", { namespace })).items.length === 1);
  });

  it("cancels on Ctrl-C, then retries and approves", async ({ expect }) => {
    const spec = { chain: [{ approval: { params: { copies: { type: "integer" } } } }] };
    const folder = folderOf({ "w.json": manifest("Workflow", "gated", spec) });
    const { child, output, ended } = startBaton(["submit", "-n", namespace, "-f", folder, "--sync"]);
    await until(() => /^(Pending|Running) +approval/m.test(output.stderr));
    child.kill("SIGINT");
    expect(await ended).toMatchObject({ code: 130, stdout: expect.stringContaining("Cancelled") });
    const retried = baton("retry", "gated", "--sync");
    await until(async () => (await baton("approve", "gated", "--copies", "9007199254740993")).code === 0);
    expect(await retried).toMatchObject({ code: 0, stdout: expect.stringContaining("copies: 9007199254740993") });
  });
});
