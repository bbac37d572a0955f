import { describe, expect, test } from "vitest";
import { sha256 } from "../../../operator/api/names.ts";
import { formatProblem } from "../../../operator/api/problems.ts";
import { validateResource } from "../../../operator/api/validate.ts";
import { keyedArguments } from "../../../operator/engine/cache-key.ts";
import { checkRun } from "../../../operator/engine/check.ts";
import { resultsOf } from "../../../operator/engine/typed-results.ts";

const script = { language: "python", source: "def main(**_): pass" };
const [file, files] = [{ type: "file" }, { type: "array", items: "file" }];
const handle = { $file: 1, id: "a".repeat(32), name: "table.csv", size: 3, sha256: sha256("abc") };
const gives = (x) => ({ results: { x }, script });
const takes = (x) => ({ params: { x }, script });
const services = {
  one: gives(file),
  many: gives(files),
  text: gives({ type: "string" }),
  count: gives({ type: "integer" }),
  anything: { returns: ["*"], script },
  read: takes(file),
  join: takes(files),
  say: takes({ type: "string" }),
  list: takes({ type: "array" }),
  look: takes({}),
  wrapped: { params: { x: file }, chain: [{ service: "say" }] },
};
const workflow = (spec) => ({ apiVersion: "baton.dev/v1alpha1", kind: "Workflow", metadata: { name: "run" }, spec });
function problems(spec) {
  const malformed = validateResource(workflow(spec));
  return (malformed.length > 0 ? malformed : checkRun(workflow(spec), new Map())).map(formatProblem);
}
const steps = (chain) => chain.map((step) => (typeof step === "string" ? { service: step } : step));
const each = (service, list, item = "i") => ({ service, forEach: { item, in: list } });

describe("before a run", () => {
  test.for([
    [["one", "say"], 'chain[1]: say needs "x" to be a string, but it will be a file; declare the param as type: file'],
    [["one", "join"], 'to be a list of files, but it will be a file; pass it as "@[x]"'],
    [["many", "read"], "to be a file, but it will be a list of files; use forEach"],
    [["count", "read"], "to be a file, but it will be an integer"],
    [["one", "list"], "to be an array, but it will be a file"],
    [[each("one", [1]), "read"], "it will be a list of files"],
    [[each("many", [1]), "join"], 'it will be a list of lists of files; join them with "@x.flatten()"'],
    [[{ service: "many", as: { x: "xs" } }, each("say", "@xs", "x")], "it will be a file"],
    [
      [
        { service: "one", as: { x: "y" } },
        { service: "say", with: { x: "@y" } },
      ],
      "chain[1].with.x: say needs",
    ],
    [[{ parallel: [{ chain: [{ service: "one" }] }] }, "say"], "it will be a file"],
    [[{ graph: [{ service: "one" }, { service: "say", after: ["one"] }] }], "graph[1]: say needs"],
    [["one", "wrapped"], "services.wrapped.chain[0]: say needs"],
    [[{ service: "read", with: { x: "./table.csv" } }], 'it is string: "./table.csv"; a file comes from'],
    [[{ service: "read", with: { x: { ...handle, id: "../other/id" } } }], "it is a malformed handle"],
    [[{ service: "read", with: { x: { ...handle, name: ".." } } }], "it is a malformed handle"],
    [[{ service: "join", with: { x: [handle, 7] } }], "item 2 is integer: 7"],
    [[{ service: "say", with: { x: handle } }], 'it is the file "table.csv"'],
    [[{ approval: { params: { x: file } } }], "approval.params.x: an approver cannot give a file"],
  ])("wrong use %# of a file is named with its place", ([chain, message]) => {
    expect(problems({ services, chain: steps(chain) })).toEqual([expect.stringContaining(message)]);
  });

  test.for([
    ["one", "read", "look"],
    ["many", "join", "list"],
    [each("one", [1]), "join"],
    ["text", "read"],
    ["one", "text", "say"],
    ["one", "anything", "say"],
    ["text", { service: "one", when: "false" }, "say"],
    [{ parallel: [{ chain: [{ service: "one" }] }, { chain: [{ service: "text" }] }] }, "say"],
    [each("many", [1]), { service: "join", with: { x: "@x.flatten()" } }],
    [{ service: "join", with: { x: [handle, "s3://bucket/key", "https://example.com/a"] } }],
  ])("right use %# passes", (chain) => {
    expect(problems({ services, chain: steps(chain) })).toEqual([]);
  });

  const archive = Buffer.from("an archive");
  const bundle = { sha256: sha256(archive), main: "main.py" };
  const bundled = (fields) => ({ script: { language: "python", bundle: { ...bundle, ...fields } } });
  const packages = { lock: sha256("lock"), platform: "linux/amd64" };
  const bundles = { [bundle.sha256]: archive.toString("base64") };

  test.for([
    [{ ...takes({ ...file, optional: true }), sandbox: true }, "a sandboxed service cannot have a file"],
    [{ ...gives(file), sandbox: true }, "a sandboxed service cannot have a file"],
    [{ script: { ...script, packages }, sandbox: true }, "cannot have script.packages"],
    [takes({ type: "string", fetch: { secretName: "keys" } }), "params.x.fetch: only a file"],
    [{ params: { "*": file }, script }, "declare each file by its name"],
    [gives({ ...file, default: "a" }), "results.x.default: a file's default can only be null"],
    [{ script: { language: "python" } }, "script.source: is required"],
    [{ script: { ...script, bundle } }, "source or bundle, not both"],
    [{ script: { ...script, packages: true } }, "script.packages: must be filled in: use `baton render`"],
    [{ script: { language: "sh", source: "true", packages } }, "only a Python, Node or TypeScript script"],
    [bundled({ main: "a/../../b.py" }), "bundle.main: must be a relative path that stays inside"],
    [bundled({ roots: ["/etc"] }), "bundle.roots[0]: must be a relative path"],
    [bundled({ sha256: sha256("another") }), "bundle.sha256: is not among this object's bundles"],
  ])("wrong service %# is refused", ([a, message]) => {
    expect(problems({ services: { a }, bundles, chain: [{ service: "a" }] })).toEqual([
      expect.stringContaining(message),
    ]);
  });

  test("a bundle must have the hash that names it, and a stored one need not be in the manifest", () => {
    const chain = [{ service: "a" }];
    expect(problems({ services: { a: bundled() }, bundles, chain })).toEqual([]);
    expect(problems({ services: { a: bundled({ stored: true }) }, chain })).toEqual([]);
    expect(problems({ services: { a: bundled() }, bundles: { [bundle.sha256]: "b3RoZXI=" }, chain })).toEqual([
      expect.stringContaining("does not have the SHA-256 that names it"),
    ]);
  });
});

test.for([
  [file, handle, "succeeded"],
  [files, [handle], "succeeded"],
  [{ ...file, optional: true }, null, "succeeded"],
  [file, "s3://bucket/key", "failed"],
  [file, { ...handle, size: -1 }, "failed"],
  [files, [handle, "/tmp/a"], "failed"],
  [{ items: "file" }, handle, "failed"],
])("file result %# is checked", ([x, value, state]) => {
  expect(resultsOf({ ...gives(x), returns: ["x"] }, { value: { x: value } }).state).toBe(state);
});

test("a tuple is not matched to results, whose order the API server does not keep", () => {
  const service = { results: { b: {}, a: {} }, returns: ["b", "a"], script };
  expect(resultsOf(service, { tuple: [1, 2] }).message).toContain("results has no order");
});

describe("in a cache key", () => {
  const root = workflow({ chain: [] });
  const keyed = (service, x) => keyedArguments({ cache: {}, ...service }, new Map([["x", JSON.stringify(x)]]), root);
  const again = { ...handle, id: "b".repeat(32) };
  const edited = { ...again, sha256: sha256("abd") };

  test("a file counts by its content", () => {
    expect(keyed(takes(file), { ...again, name: "copy.csv" })).toEqual(keyed(takes(file), handle));
    expect(keyed(takes(files), [again, again])).toEqual(keyed(takes(files), [handle, handle]));
    expect(keyed(takes(file), edited)).not.toEqual(keyed(takes(file), handle));
    expect(keyed(takes(file), { ...handle, folder: true })).not.toEqual(keyed(takes(file), handle));
  });

  test("cache.key may read a file's name, and never sees its id", () => {
    const service = { ...takes(file), cache: { key: "[x, x.name]" } };
    expect(keyed(service, again)).toEqual(keyed(service, handle));
    expect(keyed(service, { ...again, name: "copy.csv" })).not.toEqual(keyed(service, handle));
  });

  test("an object that only looks like a handle counts whole", () => {
    expect(keyed(takes({ type: "object" }), again)).not.toEqual(keyed(takes({ type: "object" }), handle));
  });
});
