import * as fc from "fast-check";
import { describe, expect, it } from "vitest";
import { parseJson } from "../../../operator/api/json.ts";
import { decodeText } from "../../../operator/manifests/decode.ts";
import { dumpYaml } from "../../../operator/manifests/dump.ts";
import { formatFinding } from "../../../operator/manifests/findings.ts";
import { parseDocuments } from "../../../operator/manifests/read.ts";

function json(text: string) {
  const { documents, findings } = parseDocuments("f", text);
  expect(findings).toEqual([]);
  return documents.map(({ value }) => JSON.stringify(value)).join(" ");
}
const faults = (text: string) => parseDocuments("f", text).findings.map(formatFinding);

describe("scalars are read as kubectl reads them", () => {
  it.each([
    ["[y, Yes, ON, n, NO, off, oN, 'yes']", '[true,true,true,false,false,false,"oN","yes"]'],
    ["[0777, 0o17, 007, 08, 0x1F, -0b11, +12, 1_000, _1]", '[511,15,7,8,31,-3,12,1000,"_1"]'],
    ["[1e3, 1., .5, 1.10, 1e400, 1.2.3, ._5]", '[1000,1,0.5,1.1,"1e400","1.2.3","._5"]'],
    ["[1:30, 2026-01-01, ~, Null, nULL]", '["1:30","2026-01-01",null,null,"nULL"]'],
    ["[9007199254740993, -9223372036854775808]", "[9007199254740993,-9223372036854775808]"],
    ["[!!str 1, !!int '3', !!binary aGk=]", '["1",3,"hi"]'],
    ["{1: a, 0x10: b, true: c, __proto__: d}", '{"1":"a","16":"b","true":"c","__proto__":"d"}'],
  ])("%s", (text, expected) => expect(json(text)).toBe(expected));
});

// Each value is what k8s.io/apimachinery's YAMLOrJSONDecoder, which kubectl reads files with, gives for the text.
describe("what kubectl takes beyond YAML 1.2", () => {
  it.each([
    ['a:\n  b: [\n    "x",\n  ]\n  c: 1', '{"a":{"b":["x"],"c":1}}'],
    ['- k: {\r\n"z": [1,\r\n\t2] # ]\r\n}\r\n', '[{"k":{"z":[1,2]}}]'],
    ["a:\n  b: [two\nwords, 'it''s\n\nso', \"x\\\ny\"]", '{"a":{"b":["two words","it\'s\\nso","xy"]}}'],
    ["a: |\n  echo \"[\n  {\nb: it's\n  [so\nc: [\n]", '{"a":"echo \\"[\\n{\\n","b":"it\'s [so","c":[]}'],
    ['a: "it\\\'s"#note', '{"a":"it\'s"}'],
    ["a: [cat, -]", '{"a":["cat","-"]}'],
    ["a: [echo, Done:, b: 1]", '{"a":["echo","Done:",{"b":1}]}'],
    ["a:\n- {k:\tv}", '{"a":[{"k":"v"}]}'],
    ["a:\n|\n x\n", '{"a":"x\\n"}'],
    ["a: &x k\n*x: 2", '{"a":"k","k":2}'],
    ["a: 1\n---#next\nb: 2", '{"a":1} {"b":2}'],
    ["a: 1\n---\n\ufeffb: 2\nc: 3", '{"a":1} {"b":2,"c":3}'],
  ])("%j", (text, expected) => expect(json(text)).toBe(expected));

  it("keeps places as they were written", () => {
    const text = "a:\n  b: [\n1,\n{k: v}\n]\n  c: 1\n";
    const [document] = parseDocuments("f", text).documents;
    expect(document?.locate(["a", "b", 1, "k"])).toEqual({ file: "f", line: 4, column: 2 });
    expect(faults(`${text}  c: 2`)).toEqual([expect.stringMatching(/^f:7:3: the key "c" is written twice/)]);
    expect(faults(`${text}  d: @x`)).toEqual([expect.stringMatching(/^f:7:6: .*needs quotes/)]);
  });
});

describe("documents", () => {
  it("skips empty ones", () => expect(json("---\n# none\n---\na: 1\n---\nb: 2\n...\n")).toBe('{"a":1} {"b":2}'));

  it("reads CRLF as LF, in scripts too", () => expect(json("a: |\r\n  x\r\n  y\r\n")).toBe('{"a":"x\\ny\\n"}'));

  it("reads JSON objects that follow one another", () => {
    expect(json('{\n\t"a": "}\\"{"}\n{"b": "\\ud83d\\ude00"}')).toBe('{"a":"}\\"{"} {"b":"😀"}');
    expect(parseDocuments("f", '{"a": 1}\n{"b": 2}').documents[1]?.locate(["b"])).toMatchObject({ line: 2, column: 2 });
  });

  it("expands anchors and merges, the first source and then own keys winning", () => {
    expect(json("[&a {x: 1}, &b {x: 2, z: 2, w: 2}, {<<: [*a, *b], w: 3}]")).toContain('{"x":1,"z":2,"w":3}');
  });

  it("locates a path, and for a missing one its nearest ancestor", () => {
    const [document] = parseDocuments("f", "a:\n  list:\n    - x\n    - {key: 1}\n").documents;
    expect(document?.locate(["a", "list", 1, "key"])).toEqual({ file: "f", line: 4, column: 8 });
    expect(document?.locate(["a", "list", 7, "key"])).toEqual({ file: "f", line: 2, column: 3 });
  });
});

describe("faults name their cause and place", () => {
  it.each([
    ["args:\n  n: 1", /^f:2:3: YAML reads the key n as the boolean false.*write "n" in quotes/],
    ["on: 1", /^f:1:1: YAML reads the key on as the boolean true/],
    ["null: 1", /^f:1:1: .*as null/],
    ["a: 1\na: 2", /^f:2:1: the key "a" is written twice/],
    ["a: &a {x: 1}\nb: {x: 2, <<: *a}", /^f:2:11: .*put << first/],
    ["a: .inf", /^f:1:4: JSON has no number .inf/],
    ["a: &a [*a]", /^f:1:8: no anchor &a/],
    ["a: {{ value }}", /^f:1:5: a key must be text/],
    ["a:\n  b: @name", /^f:2:6: .*needs quotes/],
    ["a:\n\tb: 1", /^f:2:1: .*tab/],
    ["```yaml\na: 1\n```", /^f:1:1: .*code fence/],
    ["a:\u00a01\nb: 2", /^f:1:3: .*no-break/],
    ['// note\n{\n  "a": 1\n}', /^f:1:1: .*no comment/],
    ["[".repeat(5000) + "]".repeat(5000), /^f:1:\d+: .*maxDepth/],
    ["a: [1, 2\nb: 3", /^f:1:4: .*this \[ is never closed/],
    ['a: "x\n---\nb: "y"', /^f:1:4: .*this " is never closed/],
  ])("case %#", (text, expected) => expect(faults(text)).toEqual([expect.stringMatching(expected)]));

  it("refuses aliases that expand past the limit, in size or in depth", () => {
    const levels = (count: number, width: number) =>
      Array.from({ length: count }, (_, at) => `k${at + 1}: &a${at + 1} [${Array(width).fill(`*a${at}`)}]\n`).join("");
    expect(faults(`k0: &a0 lol\n${levels(12, 9)}`)).toEqual([expect.stringContaining("over 16,000,000 characters")]);
    expect(faults(`k0: &a0 lol\n${levels(300, 1)}`)).toEqual([expect.stringContaining("nests over 200 levels")]);
  });
});

describe("encodings", () => {
  const text = "a: Zoë 😀\n";
  const marked = `\ufeff${text}`;

  it("takes UTF-8 with or without a mark, and UTF-16 with one", () => {
    const forms = [Buffer.from(text), Buffer.from(marked), Buffer.from(marked, "utf16le")];
    for (const bytes of [...forms, Buffer.from(marked, "utf16le").swap16()]) expect(decodeText(bytes)).toBe(text);
  });

  it("does not guess at others", () => {
    expect(() => decodeText(Buffer.from("a: 1\nb: Zoë\n", "latin1"))).toThrow("line 2 is not UTF-8");
    expect(() => decodeText(Buffer.from(text, "utf16le"))).toThrow("without a byte-order mark");
  });
});

describe("written YAML", () => {
  it("keeps numbers that JavaScript would alter, and quotes text that looks like something else", () => {
    const value = parseJson('{"big":9007199254740993,"one":1.0,"n":"0X1f","text":"007"}');
    expect(dumpYaml(value)).toBe('big: 9007199254740993\none: 1.0\n"n": "0X1f"\ntext: "007"\n');
  });

  it("is read back as the same value", async () => {
    const tricky = fc.string({ unit: fc.constantFrom(..."01_.xXeE+-<ynON~: \n#@"), maxLength: 5 });
    const values = fc.dictionary(tricky, fc.oneof(tricky, fc.string({ unit: "binary" }), fc.integer(), fc.boolean()));
    await fc.assert(
      fc.property(values, (value) => void expect(json(dumpYaml(value))).toBe(JSON.stringify(value))),
      { seed: 1, numRuns: 500 },
    );
  });
});
