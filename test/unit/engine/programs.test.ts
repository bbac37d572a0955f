import { describe, expect, test } from "vitest";
import { formatProblem } from "../../../operator/api/problems.ts";
import { validateResource } from "../../../operator/api/validate.ts";
import { formatService, helpFor } from "../../../operator/cli/views/services.ts";
import { allServices } from "../../../operator/engine/catalog.ts";
import { checkRun } from "../../../operator/engine/check.ts";
import { computeService } from "../../../operator/engine/computed-service.ts";
import { typedResults } from "../../../operator/engine/typed-results.ts";
import { waitingTemplate } from "../../../operator/pods/program.ts";
import { settingsSchema } from "../../../operator/settings/settings.ts";
import { from } from "../../conformance/support/awkward-values.ts";

const x = from("x");
const container = (command, rest = {}, more = {}) => ({
  params: { x: {} },
  ...rest,
  container: { image: "i", command, ...more },
});
const script = (fields, rest = {}) => ({ params: { x: {} }, ...rest, script: { source: "true", ...fields } });
const out = (result) => ({ results: { out: result } });

function problemsOf(service, defaults?) {
  const spec = { defaults, args: { x: 1 }, chain: [{ service: "s" }], services: { s: service } };
  const run = { apiVersion: "baton.dev/v1alpha1", kind: "Workflow", metadata: { name: "run" }, spec };
  const malformed = validateResource(run);
  return (malformed.length > 0 ? malformed : checkRun(run, new Map())).map((problem) =>
    formatProblem(problem).replace("spec.services.s.", ""),
  );
}

describe("before any pod starts", () => {
  test.for([
    [["sh", "-c", x], 2],
    [["/bin/bash", "-euo", "pipefail", "-c", x], 4],
    [["env", "A=1", "sh", "-ec", "--", x], 5],
    [["busybox", "sh", "-c", "-e", x], 4],
    [["python3.13", "-u", "-c", x], 3],
    [["node", "--eval", x], 2],
    [["perl", "-ne", x], 2],
  ])("%j is refused as code", ([command, at]) => {
    expect(problemsOf(container(command))).toEqual([
      expect.stringContaining(`container.command[${at}]: $from cannot be an interpreter's code`),
    ]);
  });

  test.for([
    [["sh", "-c", 'echo "$1"', "sh", x]],
    [["python3", "tool.py", "-c", x]],
    [["python3", "-m", "pytest", "-c", x]],
    [["grep", "-c", x]],
    [["sh", "-e", x]],
  ])("%j is not code", ([command]) => expect(problemsOf(container(command))).toEqual([]));

  test.for([
    [container(["sh", "-c"], {}, { args: x }), "container.args: $from cannot be an interpreter's code"],
    [script({ language: "sh", source: x }), "script.source: must be a string, not an object"],
    [container([from("y")]), 'container.command[0].$from: the service has no param "y"'],
    [container([from("task.atempt")]), 'task has no "atempt"; did you mean "attempt"?'],
    [container([{ $from: "x", or: 1 }]), 'container.command[0].or: unknown field "or"'],
    [container([7]), "container.command[0]: must be a string, not an integer"],
    [
      container(["a"], { resources: { limits: { cpu: { $from: 1 } } } }),
      "resources.limits.cpu: $from takes an expression",
    ],
    [container(undefined, out({ stdout: true })), "container.command: is required"],
    [container(["a"], out({ stdout: true, path: "a" })), "not both"],
    [container(["a"], out({ type: "array", default: 1 })), "results.out.default: must be of the result's type"],
    [container(["a"], { ...out({}), returns: ["out"] }), "use only one of them"],
    [container(["a"], { params: { x: { path: "in/x" } } }), "params.x.path: must be a file's absolute path"],
    [
      container(["a"], { ...out({ stdout: true }), warm: { pods: 1 } }, { image: x }),
      "its pod must not depend on the call",
    ],
    [script({ language: "python" }, out({ stdout: true })), "a python script returns its results"],
    [script({}), "script.language: is required"],
    [script({ language: "sh", args: ["a"] }), "args needs script.command"],
    [script({ command: ["sh"] }, { sandbox: true }), "a sandboxed service cannot have script.command"],
    [script({ language: "sh", image: x }, { sandbox: true }), "a sandboxed service cannot have script.image"],
    [script({ language: "sh" }, { sandbox: true, env: [{ name: "A", value: x }] }), "cannot have env with $from"],
    [script({ language: "sh" }, { sandbox: true, params: { x: { path: "/opt/x" } } }), "cannot have a param's path"],
  ])("mistake %# is named with its place", ([service, message]) => {
    expect(problemsOf(service)).toEqual([expect.stringContaining(message)]);
  });
});

test("$from in defaults is checked too", () => {
  const withCpu = (cpu) => problemsOf(container(["a"]), { resources: { limits: { cpu } } });
  expect(withCpu(from("any + task.attempt"))).toEqual([]);
  expect(withCpu(from("1 +"))).toEqual([expect.stringContaining("spec.defaults.resources.limits.cpu.$from: ")]);
  expect(withCpu({ $from: 1 })).toEqual([expect.stringContaining("$from takes an expression")]);
});

describe("computing a call", () => {
  const compute = (service, value) => computeService("s", service, new Map([["x", JSON.stringify(value)]]), {});

  test.for([
    [container(["a", x]), null, "container.command[1]: a word cannot be null"],
    [container(["a", x]), ["a", "\ud800"], "half of a surrogate pair"],
    [container([x]), [], "container.command: no word is left"],
    [container(["a", x]), Array(4001).fill(""), "4,001 computed words and variables are over the limit of 4,000"],
    [
      container(["a", x]),
      Array(7).fill("é".repeat(65_000)),
      "910,000 computed bytes of words and variables are over the limit of 900,000",
    ],
    [container(["a"], {}, { image: x }), 3, "container.image: must be a string, not an integer"],
    [container(["a"], { pod: { nodeSelector: x } }), { zone: x }, "a computed value cannot hold $from"],
    [container(["a"], { params: { x: { path: x } } }), "/in/../baton/call", "must be a file's absolute path"],
    [container(["a"], { semaphore: { name: x } }), "a@b", "semaphore.name: must be a Kubernetes name"],
    [container([from("x.y")]), {}, "container.command[0]: No such key: y"],
  ])("refuses value %#", ([service, value, message]) => {
    expect(compute(service, value)).toMatchObject({ state: "failed", message: expect.stringContaining(message) });
  });

  test("takes a default that looks like $from as data, and leaves a null field out", () => {
    const service = container(["a"], { params: { x: { default: from("y") } }, pod: { schedulerName: x } });
    expect(compute(service, null).service).toEqual({ ...service, pod: {} });
  });
});

test.for([
  ["integer", " -007\n", "-7"],
  ["integer", "0", "0"],
  ["integer", "+18446744073709551617", "18446744073709551617"],
  ["number", ".50", "0.50"],
  ["number", "-0.5", "-0.5"],
  ["boolean", "FALSE", "false"],
  ["string", " 007", '" 007"'],
  ["object", '{"a": 9007199254740993}', '{"a":9007199254740993}'],
  ["integer", "1.5", undefined],
  ["integer", "", undefined],
  ["array", "[".repeat(100_000), undefined],
])("a program's text as a result of type %s (%#)", ([type, text, json]) => {
  const { results, reason } = typedResults(out({ type }), new Map([["out", JSON.stringify(text)]]), true);
  expect(results?.get("out") ?? reason).toBe(json ?? "InvalidResults");
});

test.for([
  ["/out/a/b /out/c /out-2/d", {}, ["/out", "/out-2"]],
  ["/tmp/a /etc/b /c d /app/e", {}, []],
  ["/data/a/b", { volumeMounts: [{ name: "v", mountPath: "/data" }] }, []],
  ["/out/a", { securityContext: { runAsUser: 0 } }, []],
  ["/tmp/a", { containerSecurityContext: { readOnlyRootFilesystem: true } }, ["/tmp"]],
])("the folders that are mounted for results at %s", ([paths, pod, folders]) => {
  const results = Object.fromEntries(paths.split(" ").map((path, at) => [`r${at}`, { path }]));
  const { spec } = waitingTemplate(container(["/app/run"], { results, pod }), settingsSchema.parse({}));
  const mounts = spec.containers[0].volumeMounts.filter(({ name }) => name.startsWith("baton-results"));
  expect(mounts.map(({ mountPath }) => mountPath)).toEqual(folders);
});

test("baton info shows results and what is computed", () => {
  const results = {
    rows: { type: "integer", stdout: true, description: "How many." },
    notes: { path: "/out/n", optional: true },
  };
  const services = { count: container(["a"], { results }, { image: from("'i:' + x") }) };
  const text = formatService(helpFor(allServices({ services }, new Map()))[0]).replace(/ +/g, " ");
  expect(text).toContain("Returns:\n rows integer from stdout How many.\n notes any from /out/n, optional");
  expect(text).toContain("Runs as: container {'i:' + x}");
});
