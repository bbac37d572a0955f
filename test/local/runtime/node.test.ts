import { mkdirSync, writeFileSync } from "node:fs";
import * as fc from "fast-check";
import { describe, expect, test } from "vitest";
import { decode, encode } from "../../../operator/runtime/node/json.ts";
import { run, type Script, scratch } from "./harness.ts";

const node = (source: string, more: Partial<Script> = {}) => run({ language: "node", source, ...more });
const errorOf = async (source: string, more?: Partial<Script>) => {
  const { code, payload } = await node(source, more);
  expect(code).not.toBe(0);
  return payload.error;
};

describe("values", () => {
  test("integers past 2^53 are BigInts, both ways", async () => {
    const text = '{"__proto__":[9007199254740993,-9007199254740993,9007199254740991,"9007199254740993",1.5]}';
    const source = 'export default ({ x }) => [x, x["__proto__"].map((item) => typeof item).join()];';
    const { result } = await node(source, { args: { x: text } });
    expect(result).toBe(`{"value":[${text},"bigint,bigint,number,string,number"]}`);
  });

  test("any JSON value survives encoding and decoding", async () => {
    const huge = fc.bigInt({ min: 2n ** 53n, max: 10n ** 40n });
    const small = fc.jsonValue().filter((value) => !/\d{16}(?![\d.e])/.test(JSON.stringify(value)));
    await fc.assert(
      fc.property(small, huge, fc.string({ unit: "binary" }), (value, integer, text) => {
        const original = [JSON.parse(JSON.stringify(value)), integer, -integer, `${text}\\"${integer}`];
        expect(decode(encode(original, "value"))).toEqual(original);
      }),
      { seed: 1 },
    );
  });

  test.each([
    ["{ a: [1, NaN] }", "result.a[1] is NaN", "write null"],
    ["{ 'a b': undefined }", 'result["a b"] is undefined', "write null"],
    ["{ a: new Map() }", "result.a is of type Map", "write Object.fromEntries(value)"],
    ["{ a: Promise.resolve() }", "result.a is of type Promise", "await it"],
    ["{ a: Buffer.alloc(1) }", "result.a is binary data", 'write Buffer.from(value).toString("base64")'],
    ["{ a() {} }", "result.a is a function", "leave it out"],
    ["((a) => Object.assign(a, { a }))({})", "result.a is a circular reference", "leave it out"],
  ])("returning %s is an error", async (value, message, advice) => {
    expect((await errorOf(`export default () => (${value});`)).message).toBe(
      `${message}, which JSON cannot hold: ${advice}`,
    );
  });

  test("everything that JSON cannot hold is named at once", () => {
    expect(() => encode({ rows: [{ a: NaN }, { a: NaN }, { a: NaN }], tags: new Set() }, "result")).toThrow(
      "result.rows[0].a (and 2 like it) is NaN, which JSON cannot hold: write null; " +
        "result.tags is of type Set, which JSON cannot hold: write [...value]",
    );
  });

  test("nothing differs from null", async () => {
    expect((await node("export default () => {};")).payload).toEqual({});
    expect((await node("export default () => null;")).payload).toEqual({ value: null });
  });
});

describe("failures", () => {
  test("a traceback has only the author's frames, and a display survives", async () => {
    const { payload, message, stderr } = await node(`function inner() { throw new RangeError("too far"); }
export default (_, task) => { task.display("first"); task.display("<i>é</i>"); inner(); };`);
    expect(payload.error).toMatchObject({ type: "RangeError", message: "too far" });
    expect(payload.error.traceback).toMatch(
      /^RangeError: too far\n +at inner \(script.mjs:1:\d+\)\n +at .*script.mjs:2:\d+\)$/,
    );
    expect(stderr).toBe(`${payload.error.traceback}\n`);
    expect(message.display).toBe("<i>é</i>");
  });

  test.each(["node", "typescript"] as const)("a syntax error in %s names its line", async (language) => {
    const error = await errorOf("export default () => {\n  const = 1;\n};", { language });
    expect(error).toMatchObject({ type: "SyntaxError", message: expect.stringContaining("(line 2)") });
    expect(error.traceback).toContain("const = 1");
  });

  test.each([
    ["export const main = () => 1;", "must export a function as its default"],
    ["module.exports = () => 1;", "module is not defined"],
    ['import "absent"; export default () => 1;', "Cannot find package 'absent'"],
    ['export default () => { throw "plain"; };', "plain"],
    ["export default () => { throw { code: 7 }; };", "{ code: 7 }"],
    ["export default () => process.exit(3);", "The script called process.exit(3)"],
    ['export default () => { Promise.reject(new Error("stray")); };', "stray"],
    ['export default () => new Promise(() => setTimeout(() => { throw new Error("late"); }));', "late"],
    ["export default () => new Promise(() => {});", "a promise that nothing is left to settle"],
    ["export default (_, task) => task.run({});", 'task.run needs "children: true" on service probe'],
    ["export default (_, task) => task.bag;", 'task.bag needs "children: true"'],
  ])("%s", async (source, message) => {
    expect((await errorOf(source)).message).toContain(message);
  });
});

describe("the process", () => {
  test("returns nothing on process.exit(0)", async () => {
    expect(await node("export default () => process.exit(0);")).toMatchObject({ code: 0, result: "{}" });
  });

  test("fails when its files stay busy past their time", async () => {
    const source = 'import fs from "node:fs"; const again = () => fs.stat(".", again); export default again;';
    const error = await errorOf(source, { env: { BATON_EXIT_SECONDS: "1" } });
    expect(error.message).toContain("still busy 1s later");
  });

  test("fails when an exit listener throws", async () => {
    const source = 'export default () => { process.on("exit", () => { throw new Error("too late"); }); };';
    expect((await errorOf(source)).message).toBe("too late");
  });

  test("flushes all output and exits despite open handles", async () => {
    const { code, log, stderr, payload } = await node(`export default () => {
      setInterval(() => {}, 1000);
      process.stdout.write("o".repeat(3_000_000));
      process.stderr.write("e".repeat(3_000_000));
      return 1;
    };`);
    expect([code, log.length, stderr.length, payload]).toEqual([0, 3_000_000, 3_000_000, { value: 1 }]);
  });

  test.each(["attach", "mount"] as const)("finds the image's packages, by %s", async (delivery) => {
    mkdirSync(`${scratch}/packages/answer`, { recursive: true });
    writeFileSync(`${scratch}/packages/answer/index.js`, "module.exports = 42;");
    const source = 'import answer from "answer"; export default () => [answer, require("answer")];';
    const { payload } = await node(source, { delivery, env: { NODE_PATH: `${scratch}/packages` } });
    expect(payload).toEqual({ value: [42, 42] });
  });
});
