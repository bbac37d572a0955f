import { join } from "node:path";
import { Command } from "commander";
import { describe, expect, it } from "vitest";
import { register } from "../../../operator/cli/commands/submit.ts";
import { loadSources } from "../../../operator/cli/sources.ts";
import { composeRun } from "../../../operator/cli/submit/compose.ts";
import { manifest, sh, useFolders } from "./files.ts";

const types = ["string", "integer", "number", "boolean", "array", "object"];
const params = Object.fromEntries(types.map((type) => [type, { type, optional: true }]));
const optional = { optional: true };
const tools = manifest("Library", "tools", {
  services: {
    typed: sh("true", { params: { ...params, loose: optional, output: optional, two_words: optional } }),
    unused: sh("true", { params: { elsewhere: {} } }),
    all: sh("true", { params: { "*": {}, known: optional } }),
    outer: { chain: [{ service: "inner" }] },
  },
});
const folder = useFolders()({
  "tools.json": tools,
  "plugin.json": manifest("Library", "loud", { services: { typed: sh("echo loud") } }),
  "lists.json": manifest("Workflow", "lists", {
    args: { counts: [], flags: [], sizes: [1, 2.5], codes: [1] },
    chain: [
      { service: "typed", forEach: { item: "integer", in: "@counts" } },
      { service: "typed", forEach: { item: "string", in: "@codes" } },
      { service: "each", args: { list: "@flags" } },
    ],
    services: {
      each: {
        params: { list: { type: "array" } },
        chain: [{ service: "typed", forEach: { item: "one", in: "@list" }, args: { boolean: "@one" } }],
      },
    },
  }),
  "when.json": manifest("Workflow", "w", { chain: [{ service: "typed", when: "fast && size > 2" }] }),
});
const inTools = ["-f", join(folder, "tools.json")];

async function compose(words: string[], namespace: object[] = []) {
  const program = new Command().enablePositionalOptions().exitOverride();
  register(program);
  const submit = program.commands[0].action(() => {});
  program.parse(["submit", ...words], { from: "user" });
  const libraries = new Map(namespace.map((library) => [library.metadata.name, library]));
  return composeRun(await loadSources(submit.opts()), submit.opts(), libraries).root.spec;
}
const argsOf = async (...words: string[]) =>
  JSON.stringify((await compose([...inTools, "--chain", "typed", ...words])).args);

describe("typed arguments", () => {
  it.each([
    [["--string", "007", "--loose", "true"], '{"string":"007","loose":"true"}'],
    [["--integer", "9007199254740993", "--number", "-1.5e3"], '{"integer":9007199254740993,"number":-1500}'],
    [["--boolean", "False"], '{"boolean":false}'],
    [["--boolean", "--sync", "--array", ""], '{"boolean":true,"array":[]}'],
    [["--array", "Homer Simpson,@b"], '{"array":["Homer Simpson","@b"]}'],
    [["--array", " Li, Mohamed ,\n"], '{"array":["Li","Mohamed"]}'],
    [["--array", '"Smith, ""J""" , 5" nails,,1'], '{"array":["Smith, \\"J\\"","5\\" nails","","1"]}'],
    [["--array", '["a,b", 1]', '--object={"a":null}'], '{"array":["a,b",1],"object":{"a":null}}'],
    [["--string", "@home", "--loose", "@@x"], '{"string":"@@home","loose":"@@@x"}'],
    [["--string", "-foo", "--loose", "-"], '{"string":"-foo","loose":"-"}'],
    [["--string=--sync", "--two-words", "a\nb"], '{"string":"--sync","two_words":"a\\nb"}'],
    [["--arg", "output=a=b", "--arg=loose:=[1]", "-o=json"], '{"output":"a=b","loose":[1]}'],
  ])("%j", async (words, expected) => expect(await argsOf(...words)).toBe(expected));

  it.each([
    [["--integer", "1.5"], '--integer must be an integer, not "1.5"'],
    [["--integer", ""], "--integer must be an integer"],
    [["--integer", "18446744073709551616"], "past 64 bits"],
    [["--number", "1,5"], "--number must be a number"],
    [["--boolean", "maybe"], "true or false"],
    [["--array", "[a, b]"], "--array must be a list"],
    [["--object", "[]"], "a JSON object"],
    [["--string"], "--string needs a value"],
    [["--string", "a", "--string", "b"], "given twice"],
    [["--strnig", "a"], "did you mean --string?"],
    [["--synk"], "did you mean --sync?"],
    [["--elsewhere", "a"], 'no service of this run declares the argument "elsewhere"'],
    [["--constructor", "a"], 'the argument "constructor"'],
    [["--arg", "loose"], "NAME=VALUE"],
    [["--arg", "string:=1"], "to be of type string"],
  ])("refuses %j", (words, message) => expect(argsOf(...words)).rejects.toThrow(message));

  it("names the limit that a value is past", async () => {
    await expect(argsOf("--array", "[".repeat(101) + "]".repeat(101))).rejects.toThrow("limit of 100 levels");
    await expect(argsOf("--string", "<".repeat(300_000))).rejects.toThrow("limit of 1,550,000 for one object");
  });

  it("replaces a Workflow's own args, typed by their use", async () => {
    const { args } = await compose(["-f", "examples/hello.yaml", "--guests", "Ada", "--upper", "no"]);
    expect(args).toEqual({ guests: ["Ada"], upper: false });
  });

  it("types a list's items by what receives them, or else like the list that it replaces", async () => {
    const lists = async (...words) => (await compose([...inTools, "-f", join(folder, "lists.json"), ...words])).args;
    expect(await lists("--counts", "1, 5,", "--flags", "yes, no", "--sizes", "3, 0.5", "--codes", "007")).toEqual({
      counts: [1, 5],
      flags: [true, false],
      sizes: [3, 0.5],
      codes: ["007"],
    });
    expect((await lists("--sizes", "3, big")).sizes).toEqual(["3", "big"]);
    await expect(lists("--counts", "1, five")).rejects.toThrow('item 2 of --counts must be an integer, not "five"');
  });

  it("feeds names that only a condition reads", async () => {
    const { args, libraries } = await compose([...inTools, "-f", join(folder, "when.json"), "--fast", "--size", "3"]);
    expect([args, libraries]).toEqual([{ fast: true, size: 3 }, ["tools"]]);
  });

  it("lets a service that takes the whole bag have any name but a near miss", async () => {
    const all = [...inTools, "--chain", "all"];
    expect((await compose([...all, "--extra", "1", "--arg", "knwon=2"])).args).toEqual({ extra: "1", knwon: "2" });
    await expect(compose([...all, "--knwon", "2"])).rejects.toThrow("did you mean --known?");
  });
});

describe("--chain", () => {
  const inner = manifest("Library", "inner", { services: { inner: sh("true"), spare: sh("true") } });
  const overlay = manifest("Library", "overlay", { services: { inner: sh("echo other") } });

  it("names the nearest service, and missing arguments", async () => {
    await expect(compose(["--chain", "typde"], [tools])).rejects.toThrow('no service "typde"; did you mean "typed"?');
    await expect(compose([...inTools, "--chain", "unused"])).rejects.toThrow('missing the argument "elsewhere"');
  });

  it("takes from the namespace only the Libraries that it needs, and no plugin unasked", async () => {
    expect((await compose(["--chain", "typed"], [tools, inner])).libraries).toEqual(["tools"]);
    expect((await compose(["--chain", "outer"], [tools, overlay, inner])).libraries).toEqual(["inner", "tools"]);
    const asked = await compose(["--chain", "inner", "--plugins", "overlay"], [overlay, inner]);
    expect(asked).toMatchObject({ libraries: ["inner"], plugins: ["overlay"] });
  });

  it("gives a service that enqueues the other Libraries too", async () => {
    const parent = manifest("Library", "parent", {
      services: { spawn: { script: { language: "node", source: "1" }, children: true } },
    });
    expect((await compose(["--chain", "spawn"], [overlay, inner, parent])).libraries).toEqual(["inner", "parent"]);
  });

  it("does not guess between two Libraries", async () => {
    const rival = { ...inner, metadata: { name: "rival" } };
    await expect(compose(["--chain", "inner"], [inner, rival])).rejects.toThrow("more than one Library (inner, rival)");
    expect((await compose(["--chain", "inner", "--use-library", "rival"], [inner, rival])).libraries).toEqual([
      "rival",
    ]);
  });

  it("takes a plugin from a file, and refuses a name that is nowhere", async () => {
    const spec = await compose([...inTools, "--chain", "typed", "--plugins", join(folder, "plugin.json")]);
    expect(spec).toMatchObject({ libraries: ["tools"], plugins: ["loud"] });
    await expect(compose([...inTools, "--chain", "typed", "--plugins", "gone"])).rejects.toThrow('no Library "gone"');
  });
});

it("starts one run at a time", async () => {
  await expect(compose(["-f", folder, "-f", "examples/hello.yaml"])).rejects.toThrow("the files hold 3");
  await expect(compose(inTools)).rejects.toThrow("nothing to run");
});
