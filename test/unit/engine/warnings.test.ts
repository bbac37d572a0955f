import { describe, expect, test } from "vitest";
import { formatProblem } from "../../../operator/api/problems.ts";
import { validateResource } from "../../../operator/api/validate.ts";
import { droppedNulls, nullsToDrop } from "../../../operator/engine/warnings/dropped-null.ts";
import { runWarnings } from "../../../operator/engine/warnings/find.ts";
import { manifest, sh } from "../cli/files.ts";

const code = (rest = {}) => ({ script: { language: "node", source: "export default () => {}" }, ...rest });
const services = {
  idle: code(),
  purge: code({ params: { dry_run: { default: false }, mode: { default: "@fallback" } } }),
  make: code({ params: { seed: { optional: true } }, returns: ["out"] }),
  use: code({ params: { out: {} } }),
  maybe: code({ params: { out: { optional: true } } }),
  all: code({ params: { "*": {} } }),
  any: code({ returns: ["*"] }),
  count: sh('echo 0 > "$BATON_RESULTS/out"', { returns: ["out"] }),
  typed: sh('echo 0 > "$BATON_RESULTS/out.json"', { returns: ["out"] }),
  wrap: { returns: ["other"], chain: [{ service: "count", args: { other: "@out" } }] },
  loop: { returns: ["out"], chain: [{ service: "make" }, { service: "loop", when: "false" }] },
};
const call = (service, rest = {}) => ({ service, ...rest });
const given = (service, args) => ({ service, args });
const when = (condition) => call("idle", { when: condition });
const branches = (...chains) => ({ parallel: chains.map((chain) => ({ chain })) });

function warningsOf(spec, kind = "Workflow", libraries = []) {
  const root = manifest(kind, "run", { ...spec, services: { ...services, ...spec.services } });
  expect(validateResource(root)).toEqual([]);
  return runWarnings(root, new Map(libraries.map((library) => [library.metadata.name, library])));
}

/** Each case is a chain or a whole spec, and then the start of each warning of this code. */
const cases = (name, table) =>
  describe(name, () => {
    test.for(Object.keys(table))("%s", (title) => {
      const [spec, ...expected] = table[title];
      const found = warningsOf(Array.isArray(spec) ? { chain: spec } : spec).filter((warning) => warning.code === name);
      expect(found.map(formatProblem)).toEqual(expected.map((text) => expect.stringContaining(text)));
    });
  });

cases("unread-arg", {
  "of the run": [{ args: { dryRun: 1 }, chain: [call("purge")] }, 'spec.args.dryRun: nothing reads "dryRun"; did you'],
  "like nothing": [[given("idle", { constructor: 1 })], "remove it"],
  "read only earlier": [[call("purge"), given("idle", { dry_run: 1 })], "chain[1].args.dry_run"],
  "read only after its branch": [[branches([given("idle", { dry_run: 1 })]), call("purge")], "parallel[0].chain[0]"],
  "read only inside a composite that does not declare it": [[given("loop", { seed: 1 })], "args.seed"],
  "misspelt before a service that takes all": [[given("purge", { dryrun: 1, x: 1 }), call("all")], '"dry_run"?'],
  "not if it flows on": [[given("idle", { dry_run: 1, x: 1 }), branches([call("purge")]), when("has(bag.x)")]],
  "not if finally reads it": [{ chain: [given("idle", { dry_run: 1 })], finally: [call("purge")] }],
  "not if a default refers to it": [[given("purge", { fallback: 1 })]],
  "not if an earlier reference waits for it": [[given("idle", { out: "@x" }), given("use", { x: 1 })]],
  "not if forEach takes it": [[call("idle", { args: { xs: [1] }, forEach: { item: "x", in: "@xs" } })]],
  "not if a composite returns it": [[call("wrap")]],
  "not before a service that is unknown": [[given("idle", { x: 1 }), call("elsewhere")]],
});

cases("stale-reference", {
  "the second time": [[given("make", { a: "@out" }), given("make", { b: "@out" })], "chain[1].args.b"],
  "not for the step's own input": [[call("make"), given("make", { seed: "@out" })]],
});

cases("text-comparison", {
  "either way round": [[call("count"), when("0 == bag.out || out > -1.5")], "int(out)", "double(out)"],
  "with a boolean or a list": [[call("count"), when("out == true || out in [1, 2]")], 'with "true"', "int(out)"],
  "through a composite and a branch": [[branches([call("wrap")]), when("other != 0")], "count is an sh script"],
  "of a quoted arg": [{ args: { x: "3" }, chain: [when("x == 3")] }, "it is written as text"],
  "of an approval's string": [[{ approval: { params: { x: { type: "string" } } } }, when("x == 3")], "is string"],
  "not once converted": [[call("count"), when('int(out) != 0 || size(out) > 1 || out == "0" || out in [1, "1"]')]],
  "not for NAME.json": [[call("typed"), when("out != 0")]],
  "not for a macro's variable": [[call("count"), when("[1].all(out, out != 0)")]],
  "not for a gathered list": [[call("count", { forEach: { item: "x", in: [1] } }), when("1 in out")]],
  "not if it may have been replaced": [[call("count"), call("any"), when("out != 0")]],
  "not if it may not have been": [[call("make"), call("count", { when: "true" }), when("out != 0")]],
});

cases("branch-clash", {
  "of nested branches": [[branches([branches([call("make")])], [call("idle"), call("count")])], "[1].chain[1]: this"],
  "that is read afterwards": [[branches([call("make"), call("use")], [call("make")]), call("use")], "parallel[0]"],
  "not for alternatives": [[branches([call("make", { when: "true" })], [call("count", { when: "false" })])]],
  "not for a branch's own business": [[branches([call("make"), call("use")], [call("make"), call("use")])]],
});

const cleanUp = (steps, args = {}) => ({ args, chain: [call("make"), given("idle", { x: 1 })], finally: steps });
cases("finally-may-lack", {
  "in a branch": [cleanUp([branches([call("use")])]), "finally[0].parallel[0].chain[0]: this step fails"],
  "through a reference": [cleanUp([given("make", { seed: "@x" })]), "add when: has(bag.x)"],
  "through a reference of the run": [cleanUp([call("make")], { seed: "@out" }), 'gives "seed"'],
  "in when": [cleanUp([when('out == "a"')]), "start its when with has(bag.out) &&"],
  "in forEach": [cleanUp([call("idle", { forEach: { item: "one", in: "@out" } })]), 'gives "out"'],
  "not if optional": [cleanUp([call("maybe")])],
  "not if the run's args have it": [cleanUp([call("use")], { out: "none" })],
  "not if finally gives it": [cleanUp([call("make"), call("use")])],
  "not if guarded": [cleanUp([{ ...branches([call("use")]), when: '"out" in bag' }])],
  "not if outcome is asked": [cleanUp([call("use", { when: 'outcome.phase == "Succeeded"' })])],
});

const fanOut = (condition) => call("use", { forEach: { item: "out", in: [1] }, when: condition });
cases("hidden-item", {
  "behind a result": [[call("make"), fanOut("has(bag.out)")], "chain[1].when"],
  "not if the bag lacks it": [[fanOut("out > 0")]],
  "not for a word in a string": [[call("make"), fanOut('"out" != ""')]],
});

const only = (service, rest = {}) => ({ chain: [call("one")], services: { one: service }, ...rest });
const params = { repo: {}, date: {} };
const running = (command, rest = {}) => only({ params, container: { image: "x", command }, ...rest });
cases("placeholder", {
  "in every form": [
    running(["@repo", "{{ repo }}", "--repo=$(repo)", `\${repo}`, "$repo/x", "{{inputs.parameters.repo}}"]),
    ...[0, 1, 2, 3, 4, 5].map((at) => `container.command[${at}]`),
  ],
  "in env": [running([], { env: [{ name: "R", value: "$(params.repo)" }] }), "env[0].value: $(params.repo) is not"],
  "in a script": [only(sh('git clone "$repo"', { params })), '"$(cat "$BATON_ARGS/repo")"'],
  "in args": [{ args: { x: 1 }, chain: [given("use", { out: "{{x}}" })] }, 'write "@x"'],
  "not for other names": [running(["@other", "{{.Repo}}", "$HOME", "me@repo", "$$(repo)", "$repository"])],
  "not if env sets it": [running(["$(repo)"], { env: [{ name: "repo", value: "x" }] })],
  "not in a shell that sets it": [running(["sh", "-c", 'repo=$(cat "$BATON_ARGS/repo"); echo $repo $(date)'])],
  "not in other languages": [only({ params, script: { language: "python", source: "f'{{repo}} $repo'" } })],
  "not for a template in args": [{ args: { x: 1 }, chain: [given("use", { out: "Dear {{x}}" })] }],
});

cases("cached-workspace", {
  "of a composite": [only({ cache: {}, chain: [call("idle")] }, { workspace: { size: "1Gi" } }), "one.cache"],
  "not in a sandbox": [only(code({ cache: {}, sandbox: true }), { workspace: {} })],
  "not without one": [only(code({ cache: {} }))],
});

describe("no-set-e", () => {
  const found = (source) => warningsOf(only(sh(source))).map(({ message }) => /`(.*)`/.exec(message)?.[1]);

  test.for([
    ["false; echo done", "false"],
    ["#!/bin/bash\nset -u\n# set -e\ncd /x\nrm -r .", "cd /x"],
    ['v=$(curl "$url")\necho "$v"', 'v=$(curl "$url")'],
    ["for f in a b; do rm $f; done", "rm $f"],
    ["if true; then\n  make\nelse\n  echo no\nfi\necho made", "make"],
    ["case $1 in\n a) make ;;\n *) echo ;;\nesac\necho made", "a) make"],
    ["cat <<'E' > f\nit's\nE\necho 'set -e'", "cat <<'E' > f"],
  ])("%j", ([source, command]) => expect(found(source)).toEqual([command]));

  test.for([
    "make \\\n  all # a; b\n\n",
    "make &&\n  make install |\n  tee log",
    "set -xeu\na\nb",
    "set -u -o errexit\na\nb",
    "set +e\na\nb",
    "#!/bin/sh -e\na\nb",
    "#!/usr/bin/env perl\na;\nb;",
    'echo start\nx=1\nwho=$(cat "$BATON_ARGS/who")\nn=$((x + 1))\nsleep 1\ngreet "$who; $(a; b)" \'c\nd\'',
    "a || exit 1\nb &\nc\nexit $?",
    "if grep -q x f; then a; elif b; then c; else d; fi",
    "case $1 in\n a) make ;;\n *) other ;;\nesac",
    "cat <<E\nusage\nE\nquote='`'\ncase $1 in\n -h | --help) x=1 ;;\nesac\nmake",
    "say() {\n  logger hi\n}\nsay",
    "python3 <<-E\n\ta\n\tb\n\tE",
  ])("not %j", (source) => expect(found(source)).toEqual([]));
});

test("Chains, Tasks, composites, plugins and what code may enqueue are covered, each in its own place", () => {
  const misspelt = given("purge", { dryrun: true });
  const places = (...words) => warningsOf(...words).map((warning) => formatProblem(warning).split(":")[0]);
  expect(places({ steps: [misspelt] }, "Chain")).toEqual(["spec.steps[0].args.dryrun"]);
  expect(places(misspelt, "Task")).toEqual(["spec.args.dryrun"]);
  const plugin = manifest("Library", "p", { services: { purge: { chain: [given("$orig", { dryrun: true })] } } });
  expect(places({ plugins: ["p"], chain: [given("purge", { dry_run: true })] }, "Workflow", [plugin])).toEqual([
    "Library p, spec.services.purge.chain[0].args.dryrun",
  ]);
  const spec = (children) => ({ chain: [call("one")], services: { one: code({ children }), two: sh("a; b") } });
  expect([places(spec(false)), places(spec(true))]).toEqual([[], ["spec.services.two.script.source"]]);
});

test("nulls are reported where they are data, and on a stored object only if they were lost", () => {
  const nulls = { a: { default: null }, b: { default: null, optional: true }, args: { description: null } };
  const spec = { ttl: null, args: { x: null, list: [null, { k: null }] }, services: { args: { params: nulls } } };
  const places = (warnings) => warnings.map(({ path }) => path.slice(1).join("."));
  expect(places(nullsToDrop({ spec }))).toEqual(["args.x", "args.list.1.k", "services.args.params.a.default"]);
  const stored = (applied) => ({
    metadata: { annotations: { "kubectl.kubernetes.io/last-applied-configuration": applied } },
    spec: { ...spec, args: { list: [null, { k: null }] } },
  });
  expect(places(droppedNulls(stored(JSON.stringify({ spec }))))).toEqual(["args.x"]);
  expect(droppedNulls(stored("{"))).toEqual([]);
});
