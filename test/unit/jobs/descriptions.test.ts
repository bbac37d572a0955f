import * as fc from "fast-check";
import { describe, expect, test } from "vitest";
import { joinArguments, parseJob, splitArguments } from "../../../operator/jobs/description.ts";
import { capturesOf } from "../../../operator/jobs/paths.ts";
import { Layout, type Match } from "../../../operator/jobs/plan.ts";
import { device, python } from "../../jobs/groups.ts";

const parse = (...groups: object[]) => parseJob(JSON.stringify(groups), "me");
const group = (name: string, more: object = {}) => python(name, "", [], more);
const using = (...devices: object[]) => python("a", "", devices);

describe("a job description", () => {
  test.each([
    [[], 400, "job: Too small"],
    [[{ name: "a" }], 400, "job[0].exec"],
    [[group("a", { cuont: 2 })], 400, "cuont"],
    [[group("a", { count: 0 })], 400, "job[0].count"],
    [[group("../a")], 400, "job[0].name"],
    [[group("a"), group("a")], 400, "two groups are named a"],
    [[group("a", { connect: ["b"] })], 400, "connects to b"],
    [[group("a", { connect: ["a"] })], 400, "cycle among a"],
    [[group("a", { connect: ["b"] }), group("b", { connect: ["a"] }), group("c")], 400, "cycle among a, b"],
    [[group("a", { exec: { path: "file://ruby:ruby" } })], 400, "exec.path"],
    [[group("a", { exec: { path: "file://a.py", env: { "A=B": "c" } } })], 400, "variable's name"],
    [[using({ name: "output" })], 400, "output needs a path"],
    [[using({ name: "debug" })], 400, "job[0].devices[0].name"],
    [[using({ name: "stdout" }, { name: "stdout" })], 400, "declared twice"],
    [[using({ name: "stdout", content_type: "a\r\nb: c" })], 400, "content_type"],
    [[using({ name: "stdout", path: "zvm://b:stdin" })], 400, "swift://"],
    [[using(device("output", "box"))], 400, "names a container"],
    [[using(device("input", "a/*"), device("stdin", "b/*"))], 400, "only one input"],
    [[using({ name: "input", path: "swift://you/box/x" })], 403, "outside the account me"],
    [[python("a", "x".repeat(65_536))], 413, "the limit is 65,536"],
  ])("is refused: case %#", (groups, status, message) => {
    expect(() => parse(...groups)).toThrow(
      expect.objectContaining({ status, message: expect.stringContaining(message) }),
    );
  });

  test("that is not JSON gives 422", () => {
    expect(() => parseJob("[{", "me")).toThrow(expect.objectContaining({ status: 422 }));
  });

  test("keeps odd names and long numbers, drops empty variables and takes the older field names", () => {
    const [parsed] = parseJob(
      `[{"name": "constructor", "file_list": [{"device": "python2.7"}, {"device": "input", "path": "swift://me/a/b/c"}],
         "exec": {"path": "file://python2.7:python", "env": {"__proto__": "x", "N": 9007199254740993, "E": "", "U": null}}}]`,
      "me",
    );
    expect(parsed?.env).toEqual([
      ["__proto__", "x"],
      ["N", "9007199254740993"],
    ]);
    expect(parsed?.devices).toEqual([{ name: "input", path: { container: "a", object: "b/c" } }]);
  });

  test("carries any words as arguments", async () => {
    const word = fc.string({ unit: fc.constantFrom(..."ax20\\\"' \n\t,é\u00a0\u2028$") });
    await fc.assert(
      fc.property(fc.array(word), (words) => void expect(splitArguments(joinArguments(words))).toEqual(words)),
      { seed: 5 },
    );
  });
});

test("a wildcard captures what a greedy regular expression anchored at the start would", async () => {
  const over = (letters: string) => fc.string({ unit: fc.constantFrom(...letters), maxLength: 7 });
  await fc.assert(
    fc.property(over("ab/*"), over("ab/"), (pattern, text) => {
      expect(capturesOf(pattern, text)).toEqual(new RegExp(`^${pattern.replaceAll("*", "(.*)")}`).exec(text)?.slice(1));
    }),
    { seed: 5, numRuns: 3000 },
  );
});

describe("a job's layout", () => {
  const objects = (count: number, bytes = 10): Match[] =>
    Array.from({ length: count }, (_, at) => ({ container: "in", object: `${at}.txt`, bytes }));
  const layOut = (groups: object[], ...matches: Match[][]) =>
    new Layout({ hop: 1, firstIndex: 3, bodyTaken: false, groups: parse(...groups), matches }, 1000);
  const shape = ({ waves }: Layout) => waves.map((wave) => wave.map(({ index, nodes }) => `${index}:${nodes.length}`));
  const mapper = python("map", "", [device("input", "in/*.txt")], { connect: ["reduce"] });

  test("packs small inputs into few pods, and senders before receivers", () => {
    expect(shape(layOut([group("reduce"), mapper], [], objects(250)))).toEqual([["3:100", "4:100", "5:50"], ["6:1"]]);
  });

  test("gives large inputs more pods, and spreads a count", () => {
    const layout = layOut([mapper, group("reduce", { count: 6 })], objects(3, 700_000));
    expect(shape(layout)).toEqual([
      ["3:2", "4:1"],
      ["5:2", "6:2", "7:2"],
    ]);
  });

  test("fills an output's stars from the input's, or with the node's name", () => {
    const named = python("b", "", [device("output", "out/*")], { count: 2 });
    const { outputs } = layOut([using(device("input", "i*/*.txt"), device("output", "out/*-*")), named], objects(1));
    expect(outputs.map(({ object }) => object)).toEqual(["n-0", "b-1", "b-2"]);
  });

  test.each([
    [[using(device("input", "in/*"))], [], "no object matches in/*"],
    [[python("a", "", [device("output", "out/x")], { count: 2 })], [], "more than one device writes out/x"],
    [[using(device("input", "in/*"), device("output", "out/**"))], objects(1), "more wildcards than the input"],
    [[group("a", { count: 2 }), group("a-1")], [], "two nodes are named a-1"],
    [[group("a", { count: 101, connect: ["b"] }), group("b", { count: 100 })], [], "10,100 connections"],
    [[using(device("input", "in/*"))], objects(1001), "1,001 nodes"],
    [[using(device("input", "in/*"))], objects(202, 700_000), "101 pods"],
  ])("is refused: case %#", (groups, matches, message) => {
    expect(() => layOut(groups, matches)).toThrow(message);
  });
});
