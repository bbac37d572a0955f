import { join } from "node:path";
import { afterEach, expect, it, vi } from "vitest";
import { report } from "../../../operator/cli/exit.ts";
import { createProgram } from "../../../operator/cli/program.ts";
import { useTarget } from "../../support/target.ts";
import { manifest, sh, useFolders } from "../../unit/cli/files.ts";

// The commands run in this process, so that they can be connected to the local operator.
const target = useTarget();
vi.mock("../../../operator/cli/connection.ts", () => ({
  usingCluster: (_options, work) => work(target),
  usingRuns: (_options, work) => work(target),
}));
afterEach(() => vi.restoreAllMocks());
const folderOf = useFolders();

async function baton(...words: string[]) {
  const printed = { stdout: "", stderr: "" };
  for (const stream of ["stdout", "stderr"] as const) {
    vi.spyOn(process[stream], "write").mockImplementation((text) => {
      printed[stream] += text;
      return true;
    });
  }
  await createProgram()
    .parseAsync(words, { from: "user" })
    .catch((error) => Object.assign(process, { exitCode: report(error) }));
  const code = process.exitCode ?? 0;
  process.exitCode = undefined;
  return { code, ...printed };
}
const refused = (text: string) => ({ code: 2, stderr: expect.stringContaining(text) });

it("shows a run's tree, Tasks and logs", async () => {
  const spawner = `export default async (_, task) => {
    await task.run({ service: "say", args: { word: "child" } });
    await task.run([{ service: "quiet" }, { service: "quiet" }]);
  };`;
  const folder = folderOf({
    "w.json": manifest("Workflow", "tour", {
      chain: [
        { service: "say", forEach: { item: "word", in: ["a", "b"] } },
        { name: "never", service: "quiet", when: "false" },
        { parallel: [{ chain: [{ service: "wrap" }] }, { chain: [{ service: "spawn" }] }] },
      ],
      finally: [{ service: "quiet" }],
      services: {
        say: sh('echo "said $(cat "$BATON_ARGS/word")"', { params: { word: {} } }),
        quiet: sh("false"),
        wrap: { chain: [{ service: "quiet" }] },
        spawn: { children: true, script: { language: "node", source: spawner } },
      },
    }),
    "plugin/p.json": manifest("Library", "hush", { services: { quiet: sh("true") } }),
  });
  expect(await baton("submit", "-f", folder, "--plugins", join(folder, "plugin"))).toMatchObject({ stdout: "tour\n" });
  const followed = await baton("logs", "tour", "-f", "--no-prefix");
  expect(followed.stdout.split("\n").sort()).toEqual(["", "said a", "said b", "said child"]);

  const { stdout } = await baton("get", "tour");
  const titles = stdout.replace(/hush-\w{5}/g, "hush").match(/^[✔│├└ ].*?(?= +(Succeeded|Skipped))/gm);
  expect(titles).toEqual([
    "✔ tour",
    "├─ ✔ say (forEach, 2 items)",
    "│  ├─ ✔ say[0]",
    "│  └─ ✔ say[1]",
    "├─ - never (quiet)",
    "├─ ✔ parallel",
    "│  ├─ ✔ branch[0]",
    "│  │  └─ ✔ wrap",
    "│  │     └─ ✔ quiet (plugin hush)",
    "│  └─ ✔ branch[1]",
    "│     └─ ✔ spawn",
    "│        ├╌ ✔ say (child)",
    "│        └╌ ✔ chain (child)",
    "│           ├─ ✔ quiet (plugin hush)",
    "│           └─ ✔ quiet (plugin hush)",
    "└─ ✔ finally",
    "   └─ ✔ quiet (plugin hush)",
  ]);

  const second = JSON.parse((await baton("get", "tour", "-o", "json")).stdout).tree.children[0].children[1];
  expect((await baton("get", second.name)).stdout).toMatch(/^word +"b" +item$[\s\S]*^ATTEMPT/m);
  expect((await baton("logs", second.name)).stdout).toBe("said b\n");
  expect((await baton("logs", "tour", "say", "--node", second.attempts[0].node)).stdout).toContain(
    `${second.name} | said b`,
  );
  expect((await baton("logs", "tour", "--node", "another")).stdout).toBe("");
  expect(await baton("logs", "tour", "sya")).toMatchObject(refused('did you mean "say"'));
  expect(await baton("cancel", second.name)).toMatchObject(refused('of the run "tour"'));
  expect(await baton("retry", "tour")).toMatchObject(refused("it succeeded"));
  expect(await baton("cancel", "tour")).toMatchObject(refused("already ended"));
  expect(await baton("get", "nothing")).toMatchObject(refused('no run "nothing"'));
  expect((await baton("list", "--phase", "succeeded")).stdout).toMatch(/^tour +Succeeded +9\/9 /m);
});

it("rejects, retries, suspends, approves and resumes a run", async () => {
  const approval = { params: { copies: { type: "integer" }, note: { default: "none" } } };
  const run = await target.submit({ chain: [{ name: "gate", approval }] }, { name: "gated" });
  const waits = () => target.until(async () => (await baton("get", "gated")).stdout.includes("baton approve"));
  await waits();
  expect(await baton("retry", "gated")).toMatchObject(refused("it is still"));
  expect(await baton("resume", "gated")).toMatchObject(refused("not suspended"));
  expect((await baton("approve", "gated", "--reject", "--comment", "not \x1b[5mtoday")).code).toBe(0);
  expect(await baton("watch", "gated")).toMatchObject({ code: 1, stderr: expect.stringContaining("not today") });
  expect(await baton("approve", "gated")).toMatchObject(refused("not waiting for an approval"));

  expect((await baton("retry", "gated")).code).toBe(0);
  await waits();
  await baton("suspend", "gated");
  expect((await baton("list")).stdout).toMatch(/^gated .*\(suspended\)/m);
  await baton("resume", "gated");
  expect((await target.fresh(run)).spec.suspend).toBeUndefined();
  expect(await baton("approve", "gated")).toMatchObject(refused('needs a value for "copies"'));
  expect(await baton("approve", "gated", "--copys", "2")).toMatchObject(refused('did you mean "copies"'));
  expect((await baton("approve", "gated", "gate", "--copies", "2", "--note", "@x")).code).toBe(0);
  expect(JSON.parse((await baton("watch", "gated", "-o", "json")).stdout).results).toEqual({ copies: 2, note: "@x" });
});

it("cancels a Task that was applied alone, and deals with each ID given", async () => {
  await target.apply({ kind: "Task", metadata: { name: "alone" }, spec: { approval: {} } });
  expect(await baton("cancel", "nothing", "alone")).toMatchObject({
    code: 2,
    stdout: "Run alone is being cancelled\n",
  });
  expect(await baton("watch", "alone")).toMatchObject({ code: 1, stdout: expect.stringContaining("Cancelled") });
});

it("finds services in the namespace's Libraries", async () => {
  const answer = sh('printf 42 > "$BATON_RESULTS/answer"', { returns: ["answer"] });
  await target.apply({ kind: "Library", metadata: { name: "oracle" }, spec: { services: { answer } } });
  expect((await baton("info")).stdout).toMatch(/^SERVICE.*\nanswer +oracle\n$/);
  expect((await baton("submit", "--chain", "answer", "--sync")).stdout).toMatch(/^Run answer-\w{5} .*\nanswer: 42\n$/);
});
