import * as z from "zod";
import type { Runnable } from "../../api/resources.ts";
import { objectName, serviceName } from "../../api/schema/fields.ts";
import type { Kube } from "../../kube/port.ts";
import { cancelRun, resumeRun, retryRun, suspendRun } from "../../runs/controls.ts";
import { findRun, loadRun } from "../../runs/find.ts";
import { runLogs } from "../../runs/logs.ts";
import { Refusal } from "../../runs/refusal.ts";
import { resubmitRun } from "../../runs/resubmit.ts";
import { runDetail } from "./details.ts";
import { type Api, inNamespace, logQuery, named } from "./http.ts";
import { logEvents } from "./log-events.ts";
import { pageEvents, pageQuery, readPage, summaryOf } from "./run-list.ts";
import { TreeReader, treeEvents } from "./run-tree.ts";
import type { Streams } from "./streams.ts";
import * as wire from "./wire.ts";

const RUN = "/namespaces/:namespace/runs/:name";

const whichRun = z.strictObject({
  kind: wire.runKind.optional().describe("The root's kind. Default: a Workflow, else a Chain, else a Task."),
  uid: z.string().max(64).optional().describe("Refuses a later run that has taken the same name."),
});

const CONTROLS = {
  cancel: [cancelRun, "Stop a run; its `finally` still runs"],
  retry: [retryRun, "Go on from a failure or cancellation"],
  suspend: [suspendRun, "Start no new pod"],
  resume: [resumeRun, "End a suspension"],
  resubmit: [resubmitRun, "Start a new run with the same spec, and answer with that run"],
} as const;

type RunRequest = { callerKube: Kube; params: z.infer<typeof named>; query: z.infer<typeof whichRun> };

async function rootOf({ callerKube, params, query }: RunRequest): Promise<Runnable> {
  const { namespace, name } = params;
  const root = await findRun(callerKube, namespace, query.kind ? `${query.kind}/${name}` : name);
  if (root.metadata.uid === (query.uid ?? root.metadata.uid)) return root;
  throw new Refusal("NotApplicable", `run "${name}" has been replaced by another of that name`);
}

const sizeOf = ({ status }: Runnable): number => status?.counts?.total ?? 0;

function listRoutes(api: Api, streams: Streams): void {
  const input = { params: inNamespace, querystring: pageQuery };
  api.get(
    "/namespaces/:namespace/runs",
    { schema: { operationId: "listRuns", summary: "A page of runs", ...input, response: { 200: wire.runPage } } },
    ({ callerKube, params, query }) => readPage(callerKube, params.namespace, query),
  );
  const description = "Each `page` event is a page whose `runs` are only those that changed; `order` lists all UIDs.";
  api.get(
    "/namespaces/:namespace/run-events",
    { schema: { operationId: "watchRuns", summary: "A page of runs, live", description, ...input } },
    (request, reply) =>
      streams.serve(request, reply, (signal) =>
        pageEvents(request.callerKube, request.params.namespace, request.query, signal),
      ),
  );
}

export function runRoutes(api: Api, streams: Streams): void {
  listRoutes(api, streams);
  const input = { params: named, querystring: whichRun };
  api.get(
    RUN,
    { schema: { operationId: "getRun", summary: "A run and its values", ...input, response: { 200: wire.runDetail } } },
    async (request) => runDetail(request.callerKube, await rootOf(request)),
  );
  api.get(
    `${RUN}/tree`,
    { schema: { operationId: "getTree", summary: "A run's call tree", ...input, response: { 200: wire.runTree } } },
    async (request) =>
      new TreeReader(request.callerKube).read(await loadRun(request.callerKube, await rootOf(request))),
  );
  const description = "A `tree` event, then `delta` events with the `nodes` that changed and the IDs `removed`.";
  api.get(
    `${RUN}/events`,
    { schema: { operationId: "watchTree", summary: "A run's call tree, live", description, ...input } },
    async (request, reply) => {
      const root = await rootOf(request);
      await streams.serve(request, reply, (signal) => treeEvents(request.callerKube, root, signal), sizeOf(root));
    },
  );
  const filters = { service: serviceName.optional(), node: objectName.optional() };
  api.get(
    `${RUN}/logs`,
    {
      schema: {
        operationId: "getRunLogs",
        summary: "The logs of all a run's Tasks",
        description: logQuery.description,
        params: named,
        querystring: whichRun.extend({ ...logQuery.shape, ...filters }),
      },
    },
    async (request, reply) => {
      const root = await rootOf(request);
      await streams.serve(
        request,
        reply,
        (signal) => logEvents(runLogs(request.callerKube, root, { ...request.query, signal })),
        sizeOf(root),
      );
    },
  );
  for (const [verb, [control, summary]] of Object.entries(CONTROLS)) {
    api.post(
      `${RUN}/${verb}`,
      { schema: { operationId: `${verb}Run`, summary, ...input, response: { 200: wire.runSummary } } },
      async (request) => summaryOf(await control(request.callerKube, await rootOf(request))),
    );
  }
}
