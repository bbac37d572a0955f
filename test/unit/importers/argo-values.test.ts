import { describe, expect, it } from "vitest";
import { argo, given, imported, shell, takes } from "./argo-input.ts";

/** The open places of a workflow that hands a value, through a steps template, to a script. */
async function openWith(value: string, source: string, command = "sh", more = {}) {
  const use = { name: "use", inputs: takes("x"), script: { image: "i", command: [command], source } };
  const calling = (template: string, x: string, rest = {}) => [
    [{ name: "s", template, arguments: given({ x }), ...rest }],
  ];
  const templates = [
    { name: "main", steps: calling("middle", value, more) },
    { name: "middle", inputs: takes("x"), steps: calling("use", "{{inputs.parameters.x}}") },
    use,
  ];
  const spec = { entrypoint: "main", arguments: given({ home: " $HOME ", n: "2" }), templates };
  return (await imported([argo(spec)])).open;
}

describe("a value that the manifests show only in part", () => {
  const echo = 'echo "{{inputs.parameters.x}}"';

  it.each([
    ["$HOME/{{workflow.name}}", {}],
    ["{{=sprig.trim(workflow.parameters.home)}}", {}],
    ["{{='`id`' + workflow.name}}", {}],
    ["{{workflow.parameters}}", {}],
    ["{{item}}", { withItems: ["$HOME/{{workflow.name}}"] }],
    ["{{item}}", { withParam: '["$HOME/{{workflow.name}}"]' }],
    ["{{item}}", { withItems: [...Array(70).keys(), "$HOME"] }],
  ])("case %#, %s, is left open where that part is syntax", async (value, more) => {
    expect(await openWith(value, echo, "sh", more)).toEqual([expect.stringContaining("reads part of that as syntax")]);
    expect(await openWith(value, "echo '{{inputs.parameters.x}}'", "sh", more)).toEqual([]);
  });

  it("stays text where an expression takes the syntax out", async () => {
    expect(await openWith("{{=sprig.replace('$', '', workflow.parameters.home)}}/{{workflow.name}}", echo)).toEqual([]);
  });

  it("can be an operand if it is sure to be data", async () => {
    const print = "print({{inputs.parameters.x}})";
    expect(await openWith("{{=asInt(workflow.parameters.n) + 1}}", print, "python")).toEqual([]);
    expect(await openWith("{{workflow.parameters}}", "{{=inputs.parameters.x}}.map(String)", "node")).toEqual([]);
    expect(await openWith("{{=sprig.trim(workflow.name)}}", print, "python")).toEqual([
      expect.stringContaining("itself code"),
    ]);
  });

  it("does not grow without end in a template that calls itself", async () => {
    const x = "{{inputs.parameters.x}}";
    const steps = [[{ name: "s", template: "main", when: `'${x}' != b`, arguments: given({ x: x + x }) }]];
    const spec = {
      entrypoint: "main",
      arguments: given({ x: "a" }),
      templates: [{ name: "main", inputs: takes("x"), steps }],
    };
    expect((await imported([argo(spec)])).open).toEqual([]);
  });
});

it.each([
  ["{{=toJson(workflow.parameters)}}", "true", "sh", "is a map here"],
  ["/a", "ls ~{{inputs.parameters.x}}", "sh", "expands ~"],
  ["a:~/b", "A={{inputs.parameters.x}}", "sh", "as syntax"],
  ["a b", "ls {{inputs.parameters.x}}", "zsh", "cannot be rewritten"],
  ["ls", "if {{inputs.parameters.x}}; then :; fi", "sh", "itself code"],
])("%s in `%s` needs a person", async (value, source, command, why) => {
  expect(await openWith(value, source, command)).toEqual([expect.stringContaining(why)]);
});

it("true and false can be a shell's condition", async () => {
  expect(await openWith("false", "if {{inputs.parameters.x}}; then :; fi")).toEqual([]);
});

describe("a template that nothing calls", () => {
  const library = (source: string, more: object) =>
    imported([argo({ templates: [shell("t", source, more)] }, "WorkflowTemplate")]);

  it("has its defaults checked, and used", async () => {
    const inputs = given({ flags: "-m 'a b'", tries: "3" });
    const { open, objects } = await library("git commit {{inputs.parameters.flags}}", {
      inputs,
      retryStrategy: { limit: "{{inputs.parameters.tries}}" },
    });
    expect(open).toEqual([expect.stringContaining("-m 'a b'")]);
    expect(objects[0]).toMatchObject({ spec: { services: { t: { retry: { limit: 3 } } } } });
  });

  it("loses no artifact's location or computed default unseen", async () => {
    const artifacts = [{ name: "code", path: "/code", git: { repo: "https://example.com/r" } }];
    const { open, notes } = await library("ls", { inputs: { ...given({ key: "{{workflow.name}}/r" }), artifacts } });
    expect(open).toEqual([expect.stringContaining("fetches the artifact code")]);
    expect(notes).toEqual([expect.stringContaining("key has no default")]);
  });

  it("has the paths of its files written into its code", async () => {
    const outputs = { artifacts: [{ name: "a", path: "/tmp/a" }] };
    const { objects } = await library("date >{{ outputs.artifacts.a.path }}", { outputs });
    expect(objects[0]).toMatchObject({ spec: { services: { t: { script: { source: "date >/tmp/a" } } } } });
  });
});

it.each([
  ['steps.s.status == "Succeeded"', {}, undefined],
  ['steps.s.status != "Error"', {}, "a step that failed"],
  [undefined, {}, "a step that failed"],
  ['steps.s.status == "Succeeded"', { withItems: [1] }, "only its status"],
])("a hook on %s reads its step's output only after a success", async (expression, more, why) => {
  const exit = { template: "use", expression, arguments: given({ x: "{{steps.s.outputs.result}}" }) };
  const templates = [
    { name: "main", steps: [[{ name: "s", template: "make", hooks: { exit }, ...more }]] },
    shell("make", "echo a"),
    shell("use", "echo {{inputs.parameters.x}}", { inputs: takes("x") }),
  ];
  const { open } = await imported([argo({ entrypoint: "main", templates })]);
  expect(open).toEqual(why ? [expect.stringContaining(why)] : []);
});

it("Argo's label for the workflow's name gives the run's", async () => {
  const valueFrom = { fieldRef: { fieldPath: "metadata.labels['workflows.argoproj.io/workflow']" } };
  const templates = [{ name: "main", container: { image: "i", env: [{ name: "RUN", valueFrom }] } }];
  const { open, objects } = await imported([argo({ entrypoint: "main", templates })]);
  expect(open).toEqual([]);
  expect(objects[0]).toMatchObject({
    spec: { services: { main: { env: [{ name: "RUN", value: { $from: "run.id" } }] } } },
  });
});

it.each([
  ["each.Succeeded", 1],
  ["each", 0],
  ["each.Succeeded || each.Skipped", 0],
])("after a loop whose when may skip every item, depends: %s leaves %d places open", async (depends, count) => {
  const tasks = [
    { name: "each", template: "t", withParam: "[1]", when: "{{item}} == 2" },
    { name: "next", template: "t", depends },
  ];
  const templates = [{ name: "main", dag: { tasks } }, shell("t", "true")];
  const { open } = await imported([argo({ entrypoint: "main", templates })]);
  expect(open).toEqual(Array(count).fill(expect.stringContaining("cannot tell these apart")));
});
