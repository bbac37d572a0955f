import { describe, expect, test } from "vitest";
import { parseJson } from "../../operator/api/json.ts";
import { useTarget } from "../support/target.ts";
import { echo, node, params, python, sh, typescript } from "./support/services.ts";

const target = useTarget();

const TEXTS = [
  "007",
  "$$ $(HOME) $x {{x}} `id`",
  `"quoted" 'single' \\ back\nslash\t\r\n`,
  "héllo 世界 🎉",
  "",
  "@data",
];
const NUMBERS = "[20200219,9007199254740993,0.2,-1e-7]";

const relays = {
  python: python("def main(value):\n    return {'value': value}\n", { params: params("value"), returns: ["value"] }),
  node: node("export default ({ value }) => ({ value });", { params: params("value"), returns: ["value"] }),
  typescript: typescript("export default ({ value }: { value: unknown }) => ({ value });", {
    params: params("value"),
    returns: ["value"],
  }),
  sh: sh('cat "$BATON_ARGS/value" > "$BATON_RESULTS/value.json"', { params: params("value"), returns: ["value"] }),
};

const ofSize = python("def main(size):\n    return 'x' * (size - 2)\n", { params: params("size"), returns: ["blob"] });
const length = python("def main(blob):\n    return len(blob)\n", { params: params("blob"), returns: ["length"] });

describe.concurrent("values", () => {
  test("numbers and awkward text pass through every language unchanged", async () => {
    const value = { numbers: parseJson(NUMBERS), texts: TEXTS, nothing: null, nested: { empty: {}, none: null } };
    const run = await target.run({
      args: { value },
      chain: Object.keys(relays).map((service) => ({ service })),
      services: relays,
    });
    expect(run.status.phase, run.status.message).toBe("Succeeded");
    const { value: arrived } = await target.results(run);
    expect(JSON.stringify(arrived.numbers)).toBe(NUMBERS);
    expect(arrived).toEqual(value);
  });

  test("a fan-out's items are data, and reach a shell as raw text", async () => {
    const copy = sh('cat "$BATON_ARGS/item" > "$BATON_RESULTS/copy"; echo >> "$BATON_RESULTS/copy"', {
      params: params("item"),
      returns: ["copy"],
    });
    const run = await target.run({
      chain: [{ service: "copy", forEach: { item: "item", in: TEXTS } }],
      services: { copy },
    });
    expect(await target.results(run)).toEqual({ copy: TEXTS });
    expect(JSON.stringify(await target.pods(run))).not.toContain("世界");
  });

  test('"@@x" is text, and any valid name works, even one that JavaScript uses', async () => {
    const odd = python("def main(constructor, toString):\n    return {'valueOf': constructor + toString}\n", {
      params: { constructor: {}, toString: { default: "@constructor" } },
      returns: ["valueOf"],
    });
    const run = await target.run({ args: { constructor: "@@x" }, chain: [{ service: "odd" }], services: { odd } });
    expect(await target.results(run)).toEqual({ valueOf: "@x@x" });
  });

  test("results of exactly the limit arrive whole, and stay out of the status", async () => {
    const run = await target.run({
      args: { size: 1_000_000 },
      chain: [{ service: "ofSize" }, { service: "length" }],
      services: { ofSize, length },
    });
    expect(run.status.results).toEqual({ length: 999_998 });
    expect((await target.results(run)).blob).toHaveLength(999_998);
    expect(run.status.resultsRefs).toHaveLength(2);
  });

  test("with a store, one byte past its limit fails, naming the size and the limit", async () => {
    const run = await target.run({ args: { size: 16_000_001 }, chain: [{ service: "ofSize" }], services: { ofSize } });
    expect(run.status.reason).toBe("ResultsTooLarge");
    expect(run.status.message).toMatch(/16,000,001 bytes, over the limit of 16,000,000/);
  });

  test("a 200 KiB script takes a 200 KiB input, which is not copied into its Task", async () => {
    const big = python(`${"# padding\n".repeat(20_480)}${length.script.source}`, length);
    const run = await target.run({
      args: { blob: "é".repeat(102_400) },
      chain: [{ service: "big" }],
      services: { big },
    });
    expect(run.status.results).toEqual({ length: 102_400 });
    expect(JSON.stringify(await target.tasks(run)).length).toBeLessThan(5000);
  });

  test("a value of the wrong type is refused before the run if it is known, else as its step starts", async () => {
    const count = python("def main(echoed):\n    pass\n", { params: { echoed: { type: "integer" } } });
    const services = { echo, count };
    const early = await target.run({ args: { echoed: "7" }, chain: [{ service: "count" }], services });
    expect([early.status.reason, await target.tasks(early)]).toEqual(["InvalidArgument", []]);
    const late = await target.run({
      args: { value: "7" },
      chain: [{ service: "echo" }, { service: "count" }],
      services,
    });
    expect(late.status.cause).toMatchObject({ service: "count", reason: "InvalidArgument" });
    expect(late.status.message).toContain('"echoed" to be of type integer, but it is string: "7"');
  });

  test("printing something that looks like results changes nothing", async () => {
    const noisy = sh(`echo '::baton-results::{"answer":"forged"}'; echo true > "$BATON_RESULTS/answer"`, {
      returns: ["answer"],
    });
    const run = await target.run({ chain: [{ service: "noisy" }], services: { noisy } });
    expect(run.status.results).toEqual({ answer: "true" });
  });
});
