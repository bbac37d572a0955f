import { readFileSync } from "node:fs";
import { describe, expect, test } from "vitest";
import { nodeFrontEnd } from "../../../operator/projects/node/index.ts";
import { Project } from "../../../operator/projects/project.ts";
import { baton, outputOf, ROOT } from "../../support/commands.ts";
import { manifest, useFolders } from "../../unit/cli/files.ts";

const folderOf = useFolders();

const PROJECT = {
  "package.json": { type: "module", imports: { "#units": "./src/units.json" } },
  "tsconfig.json": '{ /* as people write it */ "compilerOptions": { "paths": { "@lib/*": ["./src/lib/*"] }, } }',
  ".gitignore": "secret.ts\n",
  "src/units.json": { unit: "kg" },
  "src/lib/rates.csv": "3",
  "src/lib/rates.ts": `import { readFileSync } from "node:fs";
export enum Kind { Gross = "gross" }
export const rate = (): number => Number(readFileSync(new URL("rates.csv", import.meta.url), "utf8"));
export function refuse(): never {
  throw new RangeError("no such rate");
}
`,
  "src/old/légacy 1.cjs": `const { readFileSync } = require("fs");
module.exports = () => readFileSync(__dirname + "/label.txt", "utf8");
`,
  "src/old/label.txt": "weight",
  "src/steps.ts": `import { ref, service } from "baton";
import { Kind, rate, refuse } from "@lib/rates";
export const weigh = service(
  { params: { items: { type: "integer", default: 2 }, boxes: { default: ref("items") } }, returns: ["weight"], retry: 0 },
  ({ items, boxes }) => (items < 0 ? refuse() : \`\${items * rate() + boxes} \${Kind.Gross}\`),
);
`,
  "src/pipeline.ts": `import { service } from "baton";
import units from "#units" with { type: "json" };
import label from "./old/légacy 1.cjs";
import { weigh } from "./steps.js";
console.log("kind: Noise");
process.stdout.write("more noise\\n");
setInterval(() => {}, 1000);
export const report = service({ params: { items: { type: "integer" } }, returns: ["line"], cache: "1h" }, async ({ items }, task) => {
  const { weight } = await task.run(weigh.s({ items }));
  return \`\${label()}: \${weight} \${units.unit}\`;
});
export const usual = service({ name: "usual-report", returns: ["line"], chain: [report.s({ items: 5 })] });
`,
};

const submit = (cwd: string, ...words: string[]) => baton(["submit", "--local", ...words], { cwd });
const render = (files: Record<string, string | object>, file = "pipeline.ts") =>
  baton(["render", "-f", file, "-o", "json"], { cwd: folderOf(files) });

describe.concurrent("a TypeScript project", () => {
  test("runs with its modules, aliases and data, under a plugin that imports the service it replaces", async () => {
    const plugin = `import { service } from "baton";
import { weigh as original } from "./steps.ts";
export const weigh = service({ params: { items: {} }, returns: ["weight"] }, async ({ items }, task) => {
  return \`\${(await task.orig()).weight} or \${original({ items: items + 1 })}\`;
});`;
    const cwd = folderOf({ ...PROJECT, "src/plugin.ts": plugin });
    const outcome = await submit(cwd, "-f", "src/pipeline.ts", "--plugins", "src/plugin.ts", "--chain", "usual-report");
    expect(outcome.stdout, outcome.stderr).toContain("line: weight: 20 gross or 24 gross kg");
  });

  test("fails with the author's files and lines", async () => {
    const { code, stderr } = await submit(folderOf(PROJECT), "-f", "src/pipeline.ts", "--chain", "weigh", "--items=-1");
    expect(code).toBe(1);
    expect(stderr).toMatch(
      /RangeError: no such rate\n.*at refuse \(src\/lib\/rates.ts:5:9\)\n.*at .*src\/steps.ts:5:\d+/,
    );
    expect(stderr).not.toMatch(/baton\.mjs|runtime\.cjs/);
  });

  test("renders to the same bytes elsewhere, with CRLF and a BOM, whatever it prints", async () => {
    const asOnWindows = Object.entries(PROJECT).map(([name, text]) => [
      name,
      /\.(ts|cjs)$/.test(name) ? `${text}`.replaceAll("\n", "\r\n") : text,
    ]);
    const moved = {
      ...Object.fromEntries(asOnWindows),
      "package.json": `\ufeff${JSON.stringify(PROJECT["package.json"])}`,
    };
    const [here, there] = await Promise.all([
      render(PROJECT, "src/pipeline.ts"),
      render({ ...moved, "node_modules/other/index.js": "" }, "src/pipeline.ts"),
    ]);
    expect(there.stdout, there.stderr).toBe(here.stdout);
    expect(here.stderr).toContain("kind: Noise\nmore noise");
    expect(JSON.parse(here.stdout).spec.services).toMatchObject({
      report: { children: true, cache: { maxAge: "1h" }, script: { bundle: { function: "report" } } },
      weigh: { retry: { limit: 0 }, params: { boxes: { default: "@items" } } },
      "usual-report": { chain: [{ service: "report", args: { items: 5 } }] },
    });
  });

  const start = 'import { service } from "baton";\n';
  test.for<[string, string, RegExp]>([
    [
      "an error as it loads",
      'import { refuse } from "@lib/rates";\nrefuse();',
      /no such rate\n\s+at refuse \(src\/lib\/rates.ts:5:9\)/,
    ],
    ["a syntax error", "const a = 1;\nconst b = ;", /pipeline.ts:2: Unexpected ";"\n\s+const b = ;/],
    ["a missing module", 'import "./gone.ts";', /pipeline.ts:1: Could not resolve ".\/gone.ts"/],
    ["a service with no name", `${start}service({}, () => {});`, /has no name.*\n.*pipeline.ts:2:/],
    ["an exit as it loads", "process.exit(4);", /ended with exit code 4/],
    ["a package that is not declared", 'import "left-pad";', /imports left-pad.*npm install --save-prod left-pad/],
  ])("says where it has %s", async ([, source, message]) => {
    const file = `${folderOf({ ...PROJECT, "pipeline.ts": source })}/pipeline.ts`;
    await expect(nodeFrontEnd.describe(file, new Project(file, "node"))).rejects.toThrow(message);
  });

  test.for<[string, string, RegExp]>([
    [
      "an ignored module",
      'import "./secret.ts";\nexport const a = service({}, () => {});',
      /secret.ts is needed, but cannot travel/,
    ],
    ["a wrong field", "\nexport const a = service({ timeout: 5 }, () => {});", /pipeline.ts:3: .*timeout/],
  ])("is not rendered with %s", async ([, source, message]) => {
    const outcome = await render({ ...PROJECT, "secret.ts": "", "pipeline.ts": start + source });
    expect(outcome).toMatchObject({ code: 2, stdout: "", stderr: expect.stringMatching(message) });
  });

  test("may be CommonJS, and starts in its own folder", async () => {
    const source =
      'const { service } = require("baton");\nexports.add = service({ returns: ["sum"] }, () => require("./one") + require("./two"));';
    const cwd = folderOf({
      "pipeline.js": source,
      "one.js": "module.exports = 1;",
      "two.js": 'module.exports = Number(require("fs").readFileSync("data/two.txt"));',
      "data/two.txt": "2",
    });
    const outcome = await submit(cwd, "-f", "pipeline.js", "--chain", "add");
    expect(outcome.stdout, outcome.stderr).toContain("sum: 3");
  });

  test("has services that a unit test can call, with the SDK that the command installs", async () => {
    const sdk = ["package.json", "index.js"].map((name) => [
      `node_modules/baton/${name}`,
      readFileSync(`${ROOT}dist/sdk/node/${name}`),
    ]);
    const check = `import assert from "node:assert/strict";
import { service } from "baton";
const greet = service({ params: { name: { default: "world" } } }, ({ name }) => name);
const parent = service({}, (_args, task) => task.run(greet.s({ name: "Ada" })));
assert.deepEqual(parent({}, { run: (step) => step }), greet.s({ name: "Ada" }));
assert.throws(() => parent(), /task.run needs a task/);
assert.throws(() => greet.s({ nmae: 1 }), /has no param "nmae"; it takes name/);
console.log(greet(), greet({ name: "Ada" }));`;
    const cwd = folderOf({ ...Object.fromEntries(sdk), "check.mjs": check });
    expect(await outputOf(process.execPath, ["check.mjs"], { cwd })).toBe("world Ada\n");
  });
});

describe.concurrent("a script.file", () => {
  const task = (file: string) =>
    manifest("Task", "one", {
      service: "one",
      services: { one: { returns: ["rate"], script: { language: "typescript", file } } },
    });

  test("brings the files that it imports, and is not run to find them", async () => {
    const source = 'import { rate } from "@lib/rates";\nif (!process.env.BATON_CALL) throw 1;\nexport default rate;';
    const outcome = await submit(
      folderOf({ ...PROJECT, "one.ts": source, "task.json": task("one.ts") }),
      "-f",
      "task.json",
    );
    expect(outcome.stdout, outcome.stderr).toContain("rate: 3");
  });

  test("that imports only packages, types and what is not there yet keeps its source", async () => {
    const source = `import pg from "pg";\nimport type { Kind } from "./src/lib/rates.ts";\nexport default () => import("./made.mjs");\n`;
    const outcome = await render({ ...PROJECT, "one.ts": source, "task.json": task("one.ts") }, "task.json");
    expect(JSON.parse(outcome.stdout).spec.services.one.script).toEqual({ language: "typescript", source });
  });
});
