import { describe, expect, test } from "vitest";
import { sha256 } from "../../operator/api/names.ts";
import { describeRun } from "../support/describe-run.ts";
import { useTarget } from "../support/target.ts";
import { appenders, FILE, FILES, read, write } from "./support/files.ts";
import { node, params, python } from "./support/services.ts";

const target = useTarget();

async function succeeded(spec) {
  const run = await target.run(spec);
  if (run.status.phase !== "Succeeded") expect.fail(await describeRun(target.kube, run));
  return run;
}
const calls = (...names) => names.map((service) => ({ service }));
const handleOf = (text, name) => ({
  $file: 1,
  id: expect.stringMatching(/^[0-9a-f]{32}$/),
  name,
  size: Buffer.byteLength(text),
  sha256: sha256(text),
});

describe.concurrent("files", () => {
  test("a file flows by name through every kind of body, and only its handle is recorded", async () => {
    const bodies = Object.keys(appenders).filter((body) => target.onCluster || body !== "container");
    const run = await succeeded({
      args: { text: "é" },
      services: { write, read, ...appenders },
      chain: calls("write", ...bodies, "read"),
    });
    const text = ["é", ...bodies].join(" ");
    expect(await target.results(run)).toEqual({ text, table: handleOf(text, expect.any(String)) });
    const [first] = await target.tasks(run);
    expect([await target.results(first), first.status.resultFiles]).toEqual([
      { table: handleOf("é", "table.txt") },
      ["table"],
    ]);
  });

  test("a fan-out gathers files, which composites, graphs, renames and expressions pass on", async () => {
    const join = node(
      `import fs from "node:fs";
      export default ({ parts, extra }) => parts.map((part) => fs.readFileSync(part, "utf8")).join("|") + (extra ?? "");`,
      { params: { parts: FILES, extra: { ...FILE, optional: true } }, returns: ["joined"] },
    );
    const wrapped = { params: params("text"), returns: ["table"], chain: calls("write") };
    const run = await succeeded({
      services: { write, wrapped, join, read },
      chain: [
        { service: "wrapped", forEach: { item: "text", in: ["one", ""] }, as: { table: "parts" } },
        { args: { names: "@parts.map(part, part.name)" } },
        {
          graph: [
            { service: "join", with: { parts: "@parts + [parts[0]]" } },
            { service: "read", forEach: { item: "table", in: "@parts" }, when: "table.size > 0" },
          ],
        },
      ],
    });
    const { joined, text } = await target.results(run);
    expect([joined, text]).toEqual(["one||one", ["one", null]]);
  });

  test("a parent gives its children files and gets theirs, and a value that only looks like a handle stays a value", async () => {
    const lookalike = { $file: 1, id: "0".repeat(32), name: "a", size: 0, sha256: sha256("") };
    const parent = python(
      `from baton import File
def main(task):
    with open("mine.txt", "w") as mine:
        mine.write("parent")
    got = task.run([{"service": "wrapped", "args": {"table": File("mine.txt")}}, {"service": "plain"}])
    return {"text": open(got["table"]).read(), "kind": type(got["value"]).__name__, "table": got["table"]}
`,
      { children: true, results: { text: {}, kind: {}, table: FILE } },
    );
    const plain = node(`export default () => ({ value: ${JSON.stringify(lookalike)} });`, { returns: ["value"] });
    const wrapped = { params: params("table"), returns: ["table"], chain: calls("node") };
    const run = await succeeded({ services: { parent, plain, wrapped, node: appenders.node }, chain: calls("parent") });
    expect(await target.results(run)).toEqual({
      text: "parent node",
      kind: "dict",
      table: handleOf("parent node", "out.txt"),
    });
  });

  test("the cache goes by a file's content, and its file can be read by a later run", async () => {
    const services = { write, read, append: { ...appenders.python, cache: {} } };
    const outcomes = [];
    for (const text of ["same", "same", "other"]) {
      const run = await succeeded({ args: { text }, services, chain: calls("write", "append", "read") });
      const { reason, resultFiles } = (await target.tasks(run))[1].status;
      outcomes.push([reason, resultFiles, run.status.results.text]);
    }
    expect(outcomes).toEqual([
      ["Succeeded", ["table"], "same python"],
      ["Cached", ["table"], "same python"],
      ["Succeeded", ["table"], "other python"],
    ]);
  });

  test("a handle that names nothing, or the wrong bytes, fails its step before the code runs", async () => {
    const { table } = await target.results(
      await succeeded({ args: { text: "a" }, services: { write }, chain: calls("write") }),
    );
    const forged = { FileMissing: { ...table, id: "f".repeat(32) }, FileCorrupt: { ...table, sha256: sha256("b") } };
    const cases = ["python", "node", "sh"].flatMap((service) =>
      Object.entries(forged).map(([reason, handle]) => ({ service, reason, handle })),
    );
    const parallel = cases.map(({ service, handle }) => ({ chain: [{ service, with: { table: handle } }] }));
    const run = await target.run({ services: appenders, chain: [{ parallel, failFast: false }] });
    const ended = (await target.tasks(run)).map(
      ({ spec, status }) => `${spec.service} ${status.reason} ${status.attempts.length}`,
    );
    expect(ended.sort()).toEqual(cases.map(({ service, reason }) => `${service} ${reason} 1`).sort());
  });

  test("a file result that is not there fails by name, unless it is optional", async () => {
    const absent = python("def main():\n    return {'report': 'nowhere.html'}\n", { results: { report: FILE } });
    const optional = python("def main():\n    return {}\n", { results: { report: { ...FILE, optional: true } } });
    const run = await target.run({ services: { absent, optional }, chain: calls("optional", "absent") });
    expect(run.status.cause).toMatchObject({
      service: "absent",
      reason: "InvalidResults",
      message: expect.stringContaining("report"),
    });
  });
});
