import * as z from "zod";
import { API_VERSION, LABEL } from "../../api/names.ts";
import type { Problem } from "../../api/problems.ts";
import type { Draft, Library, Workflow } from "../../api/resources.ts";
import { stepLabel } from "../../api/steps.ts";
import { oversizedObject, validateResource } from "../../api/validate.ts";
import { allServices, libraryNames, rootSteps, serviceCalls, withReturns } from "../../engine/catalog.ts";
import { checkRun } from "../../engine/check.ts";
import { itemTypes } from "../../engine/list-items.ts";
import type { Kube } from "../../kube/port.ts";
import { OVERSIZED_INTEGER, oversizedIntegers } from "../../manifests/integers.ts";
import { basesLast, chooseLibraries } from "../../runs/libraries.ts";
import { Refusal, refuseProblems } from "../../runs/refusal.ts";
import { listLibraries, submitRun } from "../../runs/submit.ts";
import { readLibraries } from "../../state/libraries.ts";
import { bodyOf } from "./details.ts";
import { type Api, inNamespace } from "./http.ts";
import { summaryOf } from "./run-list.ts";
import * as wire from "./wire.ts";

const TRAITS = ["children", "sandbox", "cache", "retry", "timeout", "semaphore", "warm"] as const;

const submission = z.strictObject({
  name: z
    .string()
    .optional()
    .describe("The run's ID if it is free; else a suffix is added. Default: from its first step."),
  labels: z.record(z.string(), z.string()).optional(),
  findLibraries: z.boolean().optional().describe("Adds the Libraries that its services need, as `baton submit` does."),
  spec: z.looseObject({}).describe("A Workflow's spec."),
});

function helpOf({ metadata, spec }: Library): wire.ServiceHelp[] {
  const catalog = allServices(spec, new Map());
  return Object.entries(spec.services).map(([name, service]) => ({
    name,
    library: metadata.name,
    description: service.description,
    body: bodyOf(service),
    params: service.params ?? {},
    returns: withReturns(service).returns ?? [],
    traits: TRAITS.filter((trait) => service[trait]),
    steps: service.chain?.map(stepLabel),
    itemTypes: service.chain && Object.fromEntries(itemTypes(catalog, [{ service: name }])),
  }));
}

/** The Libraries that the run names stay on top. Where the choice of others is unclear, they alone are used. */
function withNeededLibraries(root: Draft<Workflow>, all: ReadonlyMap<string, Library>): string[] {
  const { libraries = [], plugins = [] } = root.spec;
  const candidates = [...all.values()].filter(({ metadata }) => !plugins.includes(metadata.name));
  const overrides = plugins.flatMap((name) => all.get(name) ?? []);
  try {
    const needed = chooseLibraries([...serviceCalls(rootSteps(root))], candidates, overrides);
    return [...needed.filter((name) => !libraries.includes(name)), ...libraries];
  } catch (error) {
    if (error instanceof Refusal && libraries.length > 0) return libraries;
    throw error;
  }
}

/** Refuses all that the operator would refuse later, so that a mistake leaves no failed run behind. */
async function check(kube: Kube, namespace: string, root: Draft<Workflow>): Promise<void> {
  const rounded = oversizedIntegers(root.spec, ["spec"]);
  refuseProblems(rounded.map((path): Problem => ({ reason: "InvalidArgument", path, message: OVERSIZED_INTEGER })));
  const libraries = await readLibraries(kube, namespace, libraryNames(root.spec));
  for (const [library, object] of libraries)
    refuseProblems(validateResource(object).map((problem) => ({ ...problem, library })));
  refuseProblems([...checkRun(root, libraries), ...oversizedObject(root)]);
}

export function serviceRoutes(api: Api, instance: string | undefined): void {
  api.get(
    "/namespaces/:namespace/services",
    {
      schema: {
        operationId: "listServices",
        summary: "The services of the namespace's Libraries",
        params: inNamespace,
        response: { 200: wire.serviceList },
      },
    },
    async ({ callerKube, params }) => ({
      services: basesLast([...(await listLibraries(callerKube, params.namespace)).values()])
        .reverse()
        .flatMap(helpOf),
    }),
  );
  api.post(
    "/namespaces/:namespace/runs",
    {
      schema: {
        operationId: "submitRun",
        summary: "Check a Workflow and start it",
        params: inNamespace,
        body: submission,
        response: { 201: wire.runSummary },
      },
    },
    async ({ callerKube, params: { namespace }, body }, reply) => {
      const labels = { ...(instance && { [LABEL.instance]: instance }), ...body.labels };
      const metadata = { name: body.name, generateName: "run", labels };
      const root = { apiVersion: API_VERSION, kind: "Workflow", metadata, spec: body.spec } as Draft<Workflow>;
      refuseProblems(validateResource(root));
      if (body.findLibraries)
        root.spec.libraries = withNeededLibraries(root, await listLibraries(callerKube, namespace));
      await check(callerKube, namespace, root);
      root.metadata.generateName = root.spec.chain.map(stepLabel)[0];
      return reply.code(201).send(summaryOf(await submitRun(callerKube, { namespace, root })));
    },
  );
}
