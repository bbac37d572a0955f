import { readFileSync } from "node:fs";
import { describe, expect, test } from "vitest";
import { parseJson } from "../../operator/api/json.ts";
import { textInRef } from "../../operator/api/stored.ts";
import { useTarget } from "../support/target.ts";
import { python } from "./support/services.ts";

const target = useTarget();
const { cases } = JSON.parse(readFileSync(new URL("../cases/firex-dataflow.json", import.meta.url), "utf8"));

/** Where Baton differs from FireX on purpose (docs/from-firex.md), these replace the case's own expectations. */
const OURS = {
  "unresolved-ref-default-stays-literal": { error: { kind: "UnresolvedReference", phase: "validation" } },
  "returned-at-string-is-resolved": { results: { flour: "rye", handle: "@flour" } },
  "no-returns-but-map-produced": { results: {} },
  "no-returns-but-scalar-produced": { results: {} },
};

const REASONS = {
  UnresolvedReference: "UnresolvedReference",
  MissingArguments: "MissingArguments",
  ReturnCountMismatch: "InvalidResults",
  DynamicReturnNotMap: "InvalidResults",
  DuplicateReturnName: "InvalidSpec",
  ServiceFailed: "Error",
};

const SOURCE = `
import json
def value(expression, args):
    if "arg" in expression:
        return args[expression["arg"]]
    if "object" in expression:
        return {key: value(inner, args) for key, inner in expression["object"].items()}
    return expression["value"]

def main(**args):
    if CASE.get("fails"):
        raise RuntimeError("burnt")
    values = tuple(value(expression, args) for expression in CASE["produces"])
    dynamic = [index for index, name in enumerate(CASE["returns"]) if name == "$dynamic"]
    if len(dynamic) > 1:
        return {key: inner for index in dynamic for key, inner in values[index].items()}
    return values
`;

function serviceOf(description) {
  const { required, defaults, rest, returns } = description;
  const names = returns.map((name) => (name === "$dynamic" ? "*" : name));
  return python(`${SOURCE}\nCASE = json.loads(${JSON.stringify(JSON.stringify(description))})\n`, {
    params: {
      ...Object.fromEntries(required.map((name) => [name, {}])),
      ...Object.fromEntries(Object.entries(defaults).map(([name, value]) => [name, { default: value }])),
      ...(rest && { "*": {} }),
    },
    // One "*" admits any number of names, so it is never listed twice.
    returns: names.filter((name, index) => name !== "*" || names.indexOf(name) === index),
  });
}

async function valuesIn(refs) {
  const entries = Object.entries(refs ?? {}).map(async ([name, ref]) => {
    const holder = ref.configMap && (await target.kube.get("ConfigMap", target.namespace, ref.configMap));
    return [name, parseJson(textInRef(ref, holder?.data))];
  });
  return Object.fromEntries(await Promise.all(entries));
}

// The cases with children or extraction options go through the SDKs, in their own file.
const plain = cases.filter(({ options, services }) => !options && !Object.values(services).some((s) => s.children));

describe.concurrent("FireX's data-flow cases", () => {
  test.for(plain)("$id", async ({ id, services, chain, inject, expect: theirs }) => {
    const expected = OURS[id] ?? theirs;
    const spec = {
      args: inject,
      steps: chain,
      services: Object.fromEntries(Object.entries(services).map(([name, service]) => [name, serviceOf(service)])),
    };
    if (expected.error?.phase === "definition" && target.onCluster) {
      await expect(target.apply({ kind: "Chain", spec })).rejects.toThrow(/returns/);
      return;
    }
    const run = await target.finished(await target.apply({ kind: "Chain", spec }));
    const tasks = await target.tasks(run);

    expect(run.status.reason, run.status.message).toBe(REASONS[expected.error?.kind] ?? "Succeeded");
    if (expected.error?.phase === "run") expect(run.status.step).toBe(expected.error.step);
    else if (expected.error) expect(tasks).toEqual([]);
    for (const [service, names] of Object.entries(expected.error?.missing ?? {})) {
      expect(run.status.message).toContain(`${service} is missing the argument "${names[0]}"`);
    }
    if (expected.results) expect(await target.results(run)).toEqual(expected.results);
    if (expected.bag) expect(await valuesIn(run.status.bag)).toEqual(expected.bag);
    if (expected.received) {
      expect(await Promise.all(tasks.map((task) => valuesIn(task.spec.inputs)))).toEqual(expected.received);
    }
  });
});
