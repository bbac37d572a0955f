import { join } from "node:path";
import { describe, expect, it } from "vitest";
import { baton } from "../../support/commands.ts";
import { useFolders } from "../../unit/cli/files.ts";
import { argo, given, shell, takes } from "../../unit/importers/argo-input.ts";

const folderOf = useFolders();
const say = shell("say", "echo 'said {{inputs.parameters.text}}'", { inputs: takes("text") });
const saying = (name: string, text: string, more = {}) => ({
  name,
  template: "say",
  arguments: given({ text }),
  ...more,
});

/** Imports the files, runs the output, and gives the exit code and what `say` printed. */
async function run(files: Record<string, object>, ...words: string[]) {
  const converted = await baton(["import", "argo", folderOf(files)]);
  expect(converted.code, converted.stderr).toBe(0);
  const file = join(folderOf({ "out.yaml": converted.stdout }), "out.yaml");
  const { code, stdout, stderr } = await baton(["submit", "--local", "-f", file, ...words]);
  return { code, stdout, stderr, said: (stderr.match(/(?<=\| said ).*/g) ?? []).sort() };
}

describe.concurrent("imported workflows", () => {
  it("give Argo's status for a loop that ran nothing, and fail on an expression that is nil", async () => {
    const tasks = [
      saying("none", "a", { withParam: "[]" }),
      saying("all", "b", { withItems: [1], when: "{{item}} == 2" }),
      saying("one", "c", { when: "1 == 2" }),
      saying("status", "{{tasks.none.status}} {{tasks.all.status}}", { depends: "none && all" }),
      saying("nil", "{{=tasks.one.outputs.result}}", { depends: "one && status" }),
    ];
    const { code, said, stderr } = await run({
      "w.json": argo({ entrypoint: "main", templates: [{ name: "main", dag: { tasks } }, say] }),
    });
    expect(said).toEqual(["Skipped Succeeded"]);
    expect([code, stderr]).toEqual([1, expect.stringContaining("is nil")]);
  });

  it("pass values, loops, files and defaults between the templates of several files", async () => {
    const outputs = {
      parameters: [
        { name: "double", valueFrom: { path: "double" } },
        { name: "fixed", value: "n{{inputs.parameters.n}}" },
      ],
      artifacts: [
        { name: "note", path: "note" },
        { name: "spare", path: "absent", optional: true },
      ],
    };
    const double = shell(
      "double",
      "echo $(( {{inputs.parameters.n}} * 2 )) >double; echo kept >note; echo '{\"n\": {{inputs.parameters.n}}}'",
      { inputs: takes("n"), outputs },
    );
    const call = (name: string, n: string, more = {}) => ({
      name,
      templateRef: { name: "math", template: "double" },
      arguments: given({ n }),
      ...more,
    });
    const steps = [
      [
        call("each", "{{item}}", { withItems: [1, 2, 3], when: "{{item}} != 2" }),
        call("never", "0", { when: "{{workflow.parameters.namespace}} == x" }),
      ],
      [
        saying("lists", "{{steps.each.outputs.parameters.double}} {{steps.each.outputs.result}}"),
        saying("items", "{{item.fixed}}={{item.double}}", { withParam: "{{steps.each.outputs.parameters}}" }),
        {
          name: "fallback",
          template: "greet",
          arguments: given({ text: "{{steps.never.outputs.parameters.double}}" }),
        },
        { name: "own-default", template: "greet" },
        {
          name: "inline",
          withItems: ["x"],
          inline: { script: { ...say.script, source: "echo said inline {{item}} {{steps.never.status}}" } },
        },
        saying(
          "global",
          "{{=sprig.upper(inputs.parameters.text)}} {{workflow.parameters.namespace}}-{{workflow.parameters.count}}",
        ),
      ],
    ];
    const greet = {
      name: "greet",
      inputs: given({ text: "@default" }),
      steps: [[saying("say", "{{inputs.parameters.text}} {{workflow.parameters.text}}")]],
    };
    const templates = [{ name: "main", inputs: takes("text"), steps }, greet, say];
    const files = {
      "lib/math.yaml": argo({ templates: [double] }, "WorkflowTemplate", "math"),
      "flow.yaml": argo(
        { entrypoint: "main", arguments: given({ text: "hi", namespace: "a", count: 1 }), templates },
        "WorkflowTemplate",
        "flow",
      ),
    };
    const { code, said, stderr } = await run(files, "--chain", "flow", "--text", "a; $(b)", "--count", "07");
    expect([code, said], stderr).toEqual([
      0,
      [
        "@default a; $(b)",
        "@default a; $(b)",
        "A; $(B) a-07",
        '["2","6"] [{"n":1},{"n":3}]',
        "inline x Skipped",
        "n1=2",
        "n3=6",
      ],
    ]);
  });

  it("handle a failure as depends, hooks and onExit say, and still fail", async () => {
    const exit = shell("exit", "exit {{inputs.parameters.code}}", { inputs: takes("code") });
    const hooks = {
      exit: { template: "say", arguments: given({ text: "hook {{tasks.test.status}}" }) },
      good: { expression: 'tasks.test.status == "Succeeded"', template: "say", arguments: given({ text: "wrong" }) },
    };
    const tasks = [
      { name: "test", template: "exit", arguments: given({ code: "3" }), hooks },
      { name: "some", template: "exit", arguments: given({ code: "{{item}}" }), withItems: [0, 1] },
      saying("ship", "wrong", { depends: "test" }),
      saying("warn", "warn {{tasks.ship.status}}", { depends: "test.Failed && ship.Omitted && some.AnySucceeded" }),
      saying("none", "wrong", { depends: "some.AllFailed" }),
      saying("also", "also {{tasks.test.status}}", {
        depends: "test.Failed",
        hooks: { exit: { template: "say", arguments: given({ text: "after {{tasks.test.status}}" }) } },
      }),
      saying("last", "wrong", { depends: "ship" }),
    ];
    const templates = [
      { name: "main", dag: { tasks } },
      { name: "bye", steps: [[saying("say", "bye {{workflow.status}} {{workflow.parameters.n}}")]] },
      exit,
      say,
    ];
    const spec = { entrypoint: "main", onExit: "bye", arguments: given({ n: "1" }), templates };
    const { code, said, stderr } = await run({ "w.yaml": argo(spec) }, "--n", "2");
    expect([code, said], stderr).toEqual([
      1,
      ["after Failed", "also Failed", "bye Failed 2", "hook Failed", "warn Omitted"],
    ]);
    expect(stderr).toContain("test failed");
  });

  it("run all the steps of a template again when it is retried", async () => {
    const mark = join(folderOf({}), "mark");
    const steps = [[saying("first", "again")], [{ name: "flaky", template: "flaky" }]];
    const flaky = shell("flaky", `[ -e ${mark} ] || { touch ${mark}; exit 1; }; echo done`);
    const outputs = { parameters: [{ name: "last-word", valueFrom: { parameter: "{{steps.flaky.outputs.result}}" } }] };
    const templates = [
      { name: "main", retryStrategy: { limit: 2, backoff: { duration: "10ms" } }, steps, outputs },
      flaky,
      say,
    ];
    const { code, said, stdout, stderr } = await run({ "w.yaml": argo({ entrypoint: "main", templates }) });
    expect([code, said, stdout], stderr).toEqual([0, ["again", "again"], expect.stringContaining("last_word: done")]);
  });

  it("come from a List on standard input, and exit with 2 for what lint then refuses", async () => {
    const list = {
      apiVersion: "v1",
      kind: "List",
      items: [argo({ entrypoint: "say", templates: [{ ...say, novel: 1 }] }, "WorkflowTemplate")],
    };
    const { code, stdout, stderr } = await baton(["import", "argo", "-"], { input: JSON.stringify(list, null, 1) });
    expect([code, stderr]).toEqual([
      2,
      expect.stringMatching(/^<stdin>:\d+: novel is not a field.*\nImported 1 object; 1 place left to you\n$/),
    ]);
    expect(await baton(["lint", "-"], { input: stdout })).toMatchObject({
      code: 2,
      stdout: expect.stringContaining("TODO"),
    });
  });
});
