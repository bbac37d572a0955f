import { expect, test } from "vitest";
import { formatProblem } from "../../../operator/api/problems.ts";
import { validateResource } from "../../../operator/api/validate.ts";
import { checkRun } from "../../../operator/engine/check.ts";
import { runWarnings } from "../../../operator/engine/warnings/find.ts";

const script = { language: "python", source: "def main(**_): pass" };
const services = {
  fetch: { returns: ["code", "size"], script },
  build: { params: { code: {}, jobs: { type: "integer", default: 1 } }, returns: ["image"], script },
  stamp: { params: { tag: { default: "@version + '-rc'" } }, script },
};
const workflow = (chain) => ({
  apiVersion: "baton.dev/v1alpha1",
  kind: "Workflow",
  metadata: { name: "run" },
  spec: { args: { none: [] }, chain, services },
});
function problems(...chain) {
  const malformed = validateResource(workflow(chain));
  return (malformed.length > 0 ? malformed : checkRun(workflow(chain), new Map())).map(formatProblem);
}
const fetch = { service: "fetch" };
const build = (given) => ({ service: "build", with: { code: "x", ...given } });

test.for([
  [
    { graph: [fetch, { service: "build" }] },
    '.graph[1]: build is missing the argument "code". "code" comes from step fetch; add fetch to this step\'s after',
  ],
  [{ graph: [fetch, { args: { n: "@size + 1" } }] }, '.graph[1].args.n: "size" comes from step fetch; add fetch'],
  [
    { graph: [fetch, { ...build(), when: "steps.fetch.exitCode == 0" }] },
    '.graph[1].when: no step "fetch" has ended at this point; add fetch',
  ],
  [
    {
      graph: [
        { ...fetch, after: ["build"] },
        { ...build(), after: ["fetch"] },
      ],
    },
    ".graph[0].after: these steps wait for each other in a circle: fetch after build after fetch",
  ],
  [
    { graph: [fetch, { ...build(), after: ["fecth"] }] },
    '.graph[1].after[0]: this graph has no step "fecth"; did you mean "fetch"?',
  ],
  [{ graph: [fetch, fetch] }, '.graph[1]: two steps of this graph are called "fetch"'],
  [{ ...fetch, after: ["x"] }, ".after: after works only on the steps of a graph"],
  [{ ...fetch, failFast: false }, ".failFast: failFast needs forEach, parallel or graph"],
  [build({ job: 2 }), '.with.job: build has no param "job"; did you mean "jobs"?'],
  [build({ jobs: "@'many'" }), '.with.jobs: build needs "jobs" to be of type integer'],
  [build({ jobs: "@none[0]" }), ".with.jobs: No such key: index out of bounds"],
  [build({ jobs: "@nome" }), '.with.jobs: build: "jobs" refers to "@nome"'],
  [build({ code: "@run.name" }), '.with.code: run has no field "name"'],
  [build({ code: "@team/core" }), 'for the text, write "@@team/core"'],
  [{ ...fetch, as: { source: "code" } }, '.as.source: fetch has no result "source"'],
  [{ ...fetch, as: { size: "code" } }, '.as.size: two results would be called "code"'],
  [{ args: { a: "@b + 1", b: "@a" } }, '.args.a: "a" and "b" need each other\'s values'],
  [{ args: { a: "@1 +" } }, ".args.a: Unexpected token"],
  [{ args: { a: 1 }, retry: {} }, ".retry: a step of args alone calls nothing"],
  [{ ...fetch, forEach: { item: "n", in: "@1 + 1" } }, ".forEach.in: must be a list, but gives int"],
  [{ service: "stamp" }, ': stamp\'s default for "tag": the bag has no "version"'],
  [{ ...fetch, when: "@none == []" }, '.when: this field is always an expression, so leave out the "@"'],
  [{ name: "empty" }, ": a step needs exactly one of"],
])("%j is refused", ([step, message]) => {
  expect(problems(step)).toEqual([expect.stringContaining(message)]);
});

test("a renamed result is gone from the bag, and so is what with gave", () => {
  expect(problems({ ...fetch, as: { code: "source" } }, build(), { service: "build" })).toEqual([
    'spec.chain[2]: build is missing the argument "code"',
  ]);
});

test("an expression that would fail is no mistake where a when guards it", () => {
  const first = build({ jobs: "@none[0]" });
  expect(problems({ ...first, when: "size(none) > 0" }, { when: "false", parallel: [{ chain: [first] }] })).toEqual([]);
});

test("a run's own args are never computed", () => {
  const run = workflow([fetch]);
  run.spec.args = { handle: "@1 + 1" };
  expect(checkRun(run, new Map()).map(({ reason }) => reason)).toEqual(["UnresolvedReference"]);
});

test("warnings follow graphs, with, as and expressions", () => {
  const codes = (...chain) =>
    runWarnings(workflow(chain), new Map()).flatMap(({ code, path }) => (path[1] === "args" ? [] : code));
  const graph = [{ args: { n: 2 } }, fetch, { service: "build", after: ["args", "fetch"], with: { jobs: "@n * 2" } }];
  expect(codes({ graph })).toEqual([]);
  expect(codes({ graph: [{ ...build(), args: { jbos: 2 } }] })).toEqual(["unread-arg"]);
  expect(codes({ graph: [fetch, { ...fetch, name: "again" }] }, { service: "build" })).toEqual(["branch-clash"]);
  expect(codes({ graph: [fetch, { ...fetch, name: "again", as: { code: "other" } }] }, { service: "build" })).toEqual(
    [],
  );
});
