import { readFileSync } from "node:fs";
import { expect, test } from "vitest";
import type { JsonObject } from "../../../operator/api/json.ts";
import type { Service, Step } from "../../../operator/api/resources.ts";
import { useTarget } from "../../support/target.ts";
import { podless, probing, SDKS, type Sdk } from "./probe.ts";

interface FirexService {
  required: string[];
  returns: string[];
  produces: { arg?: string; value?: string }[];
  children?: Step[][];
  fails?: boolean;
}

interface FirexCase {
  id: string;
  services: Record<string, FirexService>;
  chain: Step[];
  options?: {
    returnKeys?: string[];
    returnKeysOnly?: boolean;
    mergeChildrenResults?: boolean;
    extractFromParents?: boolean;
  };
  expect: { results: unknown };
}

const { submit, answer } = probing(useTarget());
const file: { cases: FirexCase[] } = JSON.parse(
  readFileSync(new URL("../../cases/firex-dataflow.json", import.meta.url), "utf8"),
);
const firexCases = file.cases.filter(
  ({ options, services }) => options || Object.values(services).some((service) => service.children),
);

const SCRIPTS: Record<Sdk, (service: string) => string> = {
  node: (service) => `const { returns, produces, children, fails } = JSON.parse(${service});
export default async (args, task) => {
  for (const chain of children) await task.run(chain, { raiseOnFailure: false });
  if (fails) throw new Error("burnt");
  return Object.fromEntries(produces.map(({ arg, value }, at) => [returns[at], arg ? args[arg] : value]));
};`,
  python: (service) => `import json
def main(task, **args):
    service = json.loads(${service})
    for chain in service["children"]:
        task.run(chain, raise_on_failure=False)
    assert not service["fails"]
    return tuple(args[made["arg"]] if "arg" in made else made["value"] for made in service["produces"])`,
};

/** All cases share one run, so each service's name gets its case's number. */
const renamed = (steps: Step[], number: number) =>
  steps.map((step) => ({ ...step, service: `${step.service}${number}` }));

function serviceFor(sdk: Sdk, service: FirexService, number: number): Service {
  const children = (service.children ?? []).map((chain) => renamed(chain, number));
  const literal = JSON.stringify(JSON.stringify({ fails: false, ...service, children }));
  return {
    params: Object.fromEntries(service.required.map((name) => [name, {}])),
    returns: service.returns,
    children: children.length > 0,
    script: { language: sdk, source: SCRIPTS[sdk](literal) },
  };
}

const optionsFor = ({ options = {} }: FirexCase): JsonObject => ({
  ...(options.returnKeys && { returnKeys: options.returnKeys.map((key) => (key === "$dynamic" ? "*" : key)) }),
  includeInputs: options.returnKeysOnly === false,
  mergeChildren: options.mergeChildrenResults === true,
  lastStepOnly: options.extractFromParents === false,
});

test.concurrent.each(SDKS)("the %s SDK extracts results as FireX does", async (sdk) => {
  const services = firexCases.flatMap((each, number) =>
    Object.entries(each.services).map(([name, service]) => [`${name}${number}`, serviceFor(sdk, service, number)]),
  );
  const cases = firexCases.map((each, at) => ({
    id: each.id,
    chain: renamed(each.chain, at),
    options: optionsFor(each),
  }));
  const run = await submit(sdk, "extract", { args: { cases } as never, services: Object.fromEntries(services) });
  expect(firexCases).toHaveLength(7);
  expect(await answer(run)).toEqual(Object.fromEntries(firexCases.map((each) => [each.id, each.expect.results])));
});

test.concurrent("the last step may be a fan-out, a parallel step or a skipped one", async () => {
  const first = { service: "first" };
  const echo = (items: number[]) => ({ service: "echo", forEach: { item: "value", in: items } });
  const lastSteps = {
    items: echo([1, 2]),
    noItems: echo([]),
    branches: { parallel: [{ chain: [echo([3])] }] },
    skipped: { ...echo([4]), when: "false" },
  };
  const cases = Object.entries(lastSteps).map(([id, last]) => ({
    id,
    chain: [first, last],
    options: { lastStepOnly: true },
  }));
  const services = { first: { returns: ["early"], chain: podless({ early: 0 }) } };
  expect(await answer(await submit("node", "extract", { args: { cases }, services }))).toEqual({
    items: { value: [1, 2] },
    noItems: { value: [] },
    branches: { value: [3] },
    skipped: {},
  });
});
