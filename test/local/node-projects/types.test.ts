import { readFileSync } from "node:fs";
import { expect, test } from "vitest";
import { ROOT, start } from "../../support/commands.ts";
import { useFolders } from "../../unit/cli/files.ts";

const folderOf = useFolders();

const RIGHT = `
import { type FileHandle, ref, service } from "baton";
export const greet = service({ params: { name: { type: "string" } }, returns: ["greeting"] }, ({ name }) => name.trim());
export const count = service(
  {
    params: {
      parts: { type: "array", items: "file" },
      unit: { enum: ["rows", "bytes"], default: "rows" },
      limit: { type: "integer", optional: true },
    },
    results: { total: { type: "integer" }, report: { type: "file" }, note: { type: "string", optional: true } },
    retry: 2,
    cache: "12h",
  },
  async ({ parts, unit, limit }) => ({ total: (limit ?? 0) + unit.length, report: parts[0] ?? "none" }),
);
export const pair = service({ returns: ["low", "high"] }, () => ({ low: 1, high: "z" }));
export const quiet = service({}, () => {});
export const open = service({ params: { "*": {} }, returns: ["*"] }, (args) => ({ anything: args.whatever }));
export const both = service({ params: { name: { type: "string" } }, returns: ["greeting"], chain: [greet.s(), quiet.s()] });
export const route = service({ returns: ["greeting"], children: true }, (_args, task) => task.next(greet.s({ name: "a" })));
export const parent = service({ returns: ["size"] }, async (_args, task) => {
  const { greeting, total, high } = await task.run([greet.s({ name: ref("who") }), count.s({ parts: ["a"] }), pair.s()]);
  const { report } = await task.run(count.s({ parts: [] }), { download: false });
  await task.run([both.s(), greet.s({}, { forEach: { item: "name", in: ["a"] } }), { service: "by_name" }, { service: quiet }]);
  await task.enqueueInParallel([count.s({ parts: [report as FileHandle] }), open.s({ any: 1 })]);
  return greeting.length + total + high.length;
});
const text: string = greet({ name: "Ada" });
await count({ parts: [text] }, { attempt: 2 });
`.trim();

const WRONG = [
  'greet.s({ nmae: "Ada" });',
  "greet.s({ name: 3 });",
  'count.s({ unit: "words" });',
  "count.s({ parts: [1] });",
  "quiet.s({ name: 1 });",
  'greet.s({}, { whne: "true" });',
  "greet({});",
  "const wrong: number = greet({ name: 'Ada' });",
  "both({ name: 'Ada' });",
  'service({ params: { name: { type: "string" } } }, ({ nmae }) => {});',
  'service({ params: { name: { type: "string" } } }, ({ name }) => void name.toFixed());',
  'service({ params: { n: { type: "integer", optional: true } } }, ({ n }) => void n.toFixed());',
  'service({ params: { name: { type: "text" } } }, () => {});',
  'service({ params: { name: { type: "string", defualt: "a" } } }, () => {});',
  'service({ params: { name: { type: "string", default: 1 } } }, () => {});',
  "service({ retires: 2 }, () => {});",
  'service({ returns: ["greeting"] }, () => ({ greting: "a" }));',
  'service({ returns: ["greeting"] }, async () => ({ greeting: "a", extra: 1 }));',
  'service({ returns: ["greeting"] }, () => {});',
  'service({ returns: ["low", "high"] }, () => 1);',
  'service({ results: { total: { type: "integer" } } }, () => "many");',
  "service({}, () => 42);",
  "service({}, async (_, task) => void (await task.run(greet.s())).greting);",
  "service({}, async (_, task) => void (await task.run([greet.s(), pair.s()])).low.trim());",
];

test("tsc accepts right uses of service(), and refuses each wrong name or type", async () => {
  const compilerOptions = { strict: true, noEmit: true, target: "es2024", module: "nodenext", types: [] };
  const cwd = folderOf({
    "package.json": { type: "module" },
    "tsconfig.json": { compilerOptions },
    "pipeline.ts": [RIGHT, ...WRONG].join("\n"),
    ...Object.fromEntries(
      ["package.json", "index.d.ts"].map((name) => [
        `node_modules/baton/${name}`,
        readFileSync(`${ROOT}dist/sdk/node/${name}`),
      ]),
    ),
  });
  const { stdout } = await start(`${ROOT}node_modules/.bin/tsc`, ["--pretty", "false"], { cwd }).ended;
  const lines = [...RIGHT.split("\n"), ...WRONG];
  const refused = [...stdout.matchAll(/^(\S+)\((\d+),/gm)].map(([, file, line]) =>
    file === "pipeline.ts" ? lines[Number(line) - 1] : file,
  );
  expect([...new Set(refused)], stdout).toEqual(WRONG);
});
