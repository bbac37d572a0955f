import { readdirSync, readFileSync } from "node:fs";
import { load } from "js-yaml";
import { describe, expect, onTestFinished, test } from "vitest";
import { LIMITS } from "../../operator/api/limits.ts";
import { LABEL } from "../../operator/api/names.ts";
import { kubectl, ROOT } from "../support/commands.ts";
import { useTarget } from "../support/target.ts";

const { apply, control, fresh, kube, namespace } = useTarget();

// No install serves this instance, so what happens to these objects is the API server's doing alone.
const labels = { [LABEL.instance]: "unserved" };
const create = (kind, spec, name) => apply({ kind, spec, metadata: { name, labels } });

const call = { service: "a" };
const script = { language: "sh", source: "true" };
const branch = (...chain) => ({ parallel: [{ chain }] });
const library = (service) => ({ services: { a: service } });
const many = (count, value) => Object.fromEntries(Array.from({ length: count }, (_, index) => [`n${index}`, value]));
const SMALLEST = Object.entries({
  Workflow: { chain: [call] },
  Chain: { steps: [call] },
  Task: call,
  Library: library({ script }),
  Schedule: { cron: "@daily", workflow: { chain: [call] } },
  Trigger: { auth: "Bearer", secret: { name: "a" }, workflow: { chain: [call] } },
});
const ONE_OF_STEP = "a step needs exactly one of service, parallel, graph or approval, or args alone";
const ONE_OF_SERVICE = "a service needs exactly one of script, container, chain or builtin";

describe.concurrent("the API server", () => {
  test.each([
    ["an empty step", "Workflow", { chain: [{}] }, ONE_OF_STEP],
    ["a step that is two things", "Workflow", { chain: [{ ...call, approval: {} }] }, ONE_OF_STEP],
    ["a step that is three", "Chain", { steps: [{ ...call, ...branch(call), approval: {} }] }, ONE_OF_STEP],
    ["an empty step in a branch", "Workflow", { chain: [call], finally: [branch({})] }, ONE_OF_STEP],
    ["an empty step in a service's branch", "Library", library({ chain: [branch({})] }), ONE_OF_STEP],
    ["an empty step on a schedule", "Schedule", { cron: "@daily", workflow: { chain: [{}] } }, ONE_OF_STEP],
    ["no steps", "Workflow", { chain: [] }, "at least 1 items"],
    ["a long branch", "Workflow", { chain: [branch(...Array(201).fill(call))] }, "at most 200 steps"],
    ["a service with no body", "Library", library({}), ONE_OF_SERVICE],
    ["a service with two", "Library", library({ script, container: { image: "x" } }), ONE_OF_SERVICE],
    ["a result named twice", "Library", library({ script, returns: ["x", "x"] }), 'Duplicate value: "x"'],
    ["a script in a file", "Library", library({ script: { language: "sh", file: "a.sh" } }), "baton render FILE"],
    ["a script with no code", "Library", library({ script: { language: "sh" } }), "a script needs source"],
    ["a bad service name", "Library", { services: { "a b": { script } } }, "a service's name must be"],
    ["a bad param name", "Library", library({ script, params: { "a-b": {} } }), "a param's name must be"],
    ["a bad duration", "Workflow", { chain: [call], timeout: "5 minutes" }, "spec.timeout"],
    ["a misspelt field", "Workflow", { chain: [{ ...call, foreach: {} }] }, 'unknown field "spec.chain[0].foreach"'],
    ["too many services", "Library", { services: many(LIMITS.servicesPerObject + 1, { script }) }, "at most 200"],
    ["too many args", "Task", { ...call, args: many(LIMITS.argsPerStep + 1, 0) }, "at most 256"],
    ["a Chain with no steps", "Chain", {}, "a Chain needs exactly one of steps or stepsRef"],
    ["a Task with nothing to do", "Task", {}, "a Task needs exactly one of service or approval"],
  ])("refuses %s", (_, kind, spec, message) => expect(create(kind, spec)).rejects.toThrow(message));

  test.each(SMALLEST)("limits the name of a %s", async (kind, spec) => {
    const length = { Schedule: 52, Trigger: 46 }[kind] ?? 63;
    await create(kind, spec, "n".repeat(length));
    await expect(create(kind, spec, "n".repeat(length + 1))).rejects.toThrow(`at most ${length} characters`);
  });

  test("has the CEL budget for a run at the limits, and for its updates", async () => {
    const service = { script, params: many(LIMITS.paramsPerService, {}) };
    const run = await create("Workflow", {
      services: many(LIMITS.servicesPerObject, service),
      chain: Array(LIMITS.stepsPerChain).fill(branch(...Array(50).fill(call))),
    });
    expect((await control(run, { cancel: true })).spec.cancel).toBe(true);
  });

  test("keeps nulls, 64-bit integers and deeply nested steps, through a status update too", async () => {
    const args = { none: null, nested: { list: [null], none: null } };
    const spec = {
      args,
      chain: [branch(branch(branch({ ...call, args }))), { ...call, forEach: { item: "x", in: [null] } }],
      services: { a: { script, params: { x: { default: null } } } },
    };
    const run = await create("Workflow", spec);
    await kube.updateStatus("Workflow", { ...run, status: { phase: "Running", results: args } });
    expect((await fresh(run)).spec).toEqual(spec);
    expect((await fresh(run)).status.results).toEqual(args);

    const manifest = `{"apiVersion": "baton.dev/v1alpha1", "kind": "Task", "metadata": {"name": "big"},
      "spec": {"service": "a", "args": {"n": 9007199254740993}}}`;
    const flags = ["-n", namespace, "--dry-run=server", "-o", "jsonpath={.spec.args}"];
    expect(await kubectl(["apply", "-f", "-", ...flags], { input: manifest })).toBe('{"n":9007199254740993}');
  });

  const defined = { args: { x: { y: 1 } }, services: { a: { script } }, libraries: ["one"] };
  const lineage = { root: { kind: "Workflow", name: "w", uid: "u" }, role: "child", depth: 1, attempt: 1 };

  test.each([
    ["Workflow", { chain: [call] }, { chain: [{ ...call, args: { x: 1 } }] }],
    ["Workflow", { chain: [branch(branch(call))] }, { chain: [branch(branch({ service: "b" }))] }],
    ["Workflow", { chain: [call] }, { finally: [call] }],
    ["Workflow", { chain: [call] }, { args: { x: { y: 2 } } }],
    ["Workflow", { chain: [call] }, { services: { a: { script: { source: "false" } } } }],
    ["Workflow", { chain: [call] }, { libraries: null }],
    ["Workflow", { chain: [call] }, { plugins: ["two"] }],
    ["Workflow", { chain: [call] }, { workspace: {} }],
    ["Chain", { steps: [call] }, { steps: [call, call] }],
    ["Chain", { stepsRef: { json: "[]" } }, { stepsRef: { json: "[{}]" } }],
    ["Task", call, { service: "b" }],
    ["Task", { ...call, inputs: { x: { json: "1" } } }, { inputs: { x: { json: "2" } } }],
  ])("holds a %s of %j against %j", async (kind, spec, change) => {
    const run = await create(kind, { ...defined, ...spec });
    await expect(control(run, change)).rejects.toThrow(`${Object.keys(change)[0]} cannot be changed`);
  });

  test.each([
    ["Workflow", { chain: [call] }, { timeout: "1h", ttl: "1m" }],
    ["Chain", { steps: [call], lineage }, { lineage: { attempt: 2 } }],
    ["Task", { approval: {} }, { decision: { approved: true } }],
  ])("lets the controls of a %s change, but retryCount only upwards", async (kind, spec, change) => {
    const run = await create(kind, { ...defined, ...spec });
    const controls = { ...change, cancel: true, suspend: true, retryCount: 2 };
    expect((await control(run, controls)).spec).toMatchObject(controls);
    for (const retryCount of [1, null]) {
      await expect(control(run, { retryCount })).rejects.toThrow("retryCount cannot be lowered");
    }
  });
});

describe("kubectl", () => {
  test("finds every kind by its short name and by the category, with its columns", async () => {
    await Promise.all(SMALLEST.map(([kind, spec]) => create(kind, spec)));
    const get = (what) => kubectl(["-n", namespace, "get", what]);
    const headings = (table) => table.match(/^NAME .*/gm).map((line) => line.replace(/ +/g, " "));
    const byShortName = headings(await get("bwf,bchain,btask,blib,bsched,btrig"));
    expect(byShortName).toEqual([
      "NAME PHASE PROGRESS REASON AGE FAILED",
      "NAME PHASE PROGRESS REASON AGE FAILED",
      "NAME SERVICE PHASE REASON AGE",
      "NAME DESCRIPTION AGE",
      "NAME CRON SUSPENDED ACTIVE LAST NEXT REASON AGE",
      "NAME AUTH READY REASON PATH LAST AGE",
    ]);
    expect(headings(await get("baton")).sort()).toEqual(byShortName.sort());
  });

  test("explains a field", async () => {
    expect(await kubectl(["explain", "bwf.spec.chain.forEach"])).toContain("Runs the step once per item");
  });

  test("installs and upgrades crds/ with a plain apply", async () => {
    // Under a group of their own, since the real ones are already there and in use.
    const group = `${namespace}.test`;
    const items = readdirSync(`${ROOT}crds`).map((file) => {
      const { spec, ...crd } = load(readFileSync(`${ROOT}crds/${file}`, "utf8"));
      const names = { ...spec.names, shortNames: [], categories: [] };
      return { ...crd, metadata: { name: `${names.plural}.${group}` }, spec: { ...spec, group, names } };
    });
    const onAll = (...args) =>
      kubectl([...args, "-f", "-"], { input: JSON.stringify({ apiVersion: "v1", kind: "List", items }) });
    onTestFinished(() => onAll("delete", "--ignore-not-found", "--wait=false"));

    expect((await onAll("apply")).match(/ created$/gm)).toHaveLength(items.length);
    await onAll("wait", "--for=condition=Established", "--timeout=2m");
    for (const { spec } of items) spec.versions[0].additionalPrinterColumns.pop();
    expect((await onAll("apply")).match(/ configured$/gm)).toHaveLength(items.length);
  });
});
