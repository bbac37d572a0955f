import { readFileSync } from "node:fs";
import type { JsonObject } from "../../../operator/api/json.ts";
import { LABEL } from "../../../operator/api/names.ts";
import { isFinished, type Service, type Workflow, type WorkflowSpec } from "../../../operator/api/resources.ts";
import { listAll } from "../../../operator/kube/port.ts";
import type { Target } from "../../support/target.ts";

export const SDKS = ["node", "python"] as const;
export type Sdk = (typeof SDKS)[number];

export const sh = (source: string): Service["script"] => ({ language: "sh", source });

export const casesScript = (language: Sdk): Service["script"] => ({
  language,
  source: readFileSync(new URL(language === "node" ? "cases.mjs" : "cases.py", import.meta.url), "utf8"),
});

/** Steps that need no pod, which keeps the suite quick. They only pass their `args` on. */
export const podless = (args: JsonObject): Service["chain"] => [
  { service: "stamp", forEach: { item: "label", in: [] }, args },
];

const LEAVES: Record<string, Service> = {
  echo: { params: { value: {} }, returns: ["value"], chain: podless({}) },
  shout: {
    params: { text: {} },
    returns: ["loud"],
    script: sh('tr a-z A-Z <"$BATON_ARGS/text" >"$BATON_RESULTS/loud"'),
  },
  stamp: { params: { label: {} }, returns: ["stamp"], script: sh('mktemp -u XXXXXXXXXX >"$BATON_RESULTS/stamp"') },
  boom: { params: { text: {} }, script: { language: "python", source: "def main(text): raise ValueError(text)" } },
};

/** Runs the cases of cases.mjs and cases.py. Approvals serve as children that end when a test says so. */
export function probing(target: Target) {
  const submit = (sdk: Sdk, name: string, { args, services, ...rest }: Partial<WorkflowSpec> = {}) =>
    target.submit({
      args: { case: name, ...args },
      chain: [{ service: "probe" }],
      services: {
        ...LEAVES,
        probe: {
          params: { case: {}, level: { default: "low" } },
          returns: ["answer"],
          children: true,
          script: casesScript(sdk),
        },
        ...services,
      },
      ...rest,
    });

  async function answer(run: Workflow) {
    const { status } = await target.finished(run);
    if (status?.phase !== "Succeeded") throw new Error(`${status?.reason}: ${status?.message}`);
    return (await target.results(run)).answer;
  }

  const callsOf = async (run: Workflow, service: string) =>
    (await target.tasks(run)).filter(({ spec }) => (spec.service ?? spec.lineage?.stepName) === service);

  async function children(run: Workflow) {
    const scope = { namespace: target.namespace, labelSelector: `${LABEL.run}=${run.metadata.uid}` };
    const chains = await Array.fromAsync(listAll(target.kube, "Chain", scope));
    return chains
      .filter(({ spec }) => spec.lineage?.role === "child")
      .sort((a, b) => (a.spec.lineage?.index ?? 0) - (b.spec.lineage?.index ?? 0));
  }

  /** Waits for a condition, but not on a run that has ended without it. */
  const during = <T>(run: Workflow, check: () => Promise<T>) =>
    target.until(async () => {
      const before = await target.fresh(run);
      const found = await check();
      if (!found && isFinished(before)) throw new Error(`The run ended early: ${before.status?.message}`);
      return found;
    });

  const gate = (run: Workflow, name: string) =>
    during(run, async () => (await callsOf(run, name)).find((task) => task.status && !isFinished(task)));

  const decide = async (run: Workflow, name: string, approved = true) =>
    target.control(await gate(run, name), { decision: { approved } });

  return { submit, answer, callsOf, children, during, gate, decide };
}
