import * as z from "zod";
import { isFinished, type Task } from "../../api/resources.ts";
import { description, values } from "../../api/schema/fields.ts";
import type { Kube } from "../../kube/port.ts";
import { decide } from "../../runs/approvals.ts";
import { attemptLog, type LogLine, type LogQuery } from "../../runs/logs.ts";
import { Refusal } from "../../runs/refusal.ts";
import { taskDetail } from "./details.ts";
import { type Api, logQuery, named } from "./http.ts";
import { logEvents } from "./log-events.ts";
import type { Streams } from "./streams.ts";
import * as wire from "./wire.ts";

const TASK = "/namespaces/:namespace/tasks/:name";

const decision = z.strictObject({
  approved: z.boolean().describe("False rejects."),
  values: values.optional().describe("Values for the approval's params."),
  comment: description.optional(),
});

async function findTask(kube: Kube, { namespace, name }: z.infer<typeof named>): Promise<Task> {
  const task = await kube.get("Task", namespace, name);
  if (!task) throw new Refusal("NotFound", `there is no Task "${name}" in namespace ${namespace}`);
  return task;
}

function taskLog(kube: Kube, task: Task, query: LogQuery): AsyncIterable<LogLine> {
  const { name } = task.metadata;
  const attempt = task.status?.attempts?.findLast(({ number }) => number === (query.attempt ?? number));
  if (!attempt) {
    const which = query.attempt ?? (isFinished(task) ? "at all" : "yet");
    throw new Refusal("NotFound", `Task "${name}" has no attempt ${which}`);
  }
  const source = { task: name, service: task.spec.service ?? "", attempt: attempt.number, node: attempt.node };
  return (async function* () {
    for await (const entry of attemptLog(kube, task, attempt, query)) yield { ...source, ...entry };
  })();
}

export function taskRoutes(api: Api, streams: Streams): void {
  const response = { 200: wire.taskDetail };
  api.get(
    TASK,
    { schema: { operationId: "getTask", summary: "A Task's values, attempts and error", params: named, response } },
    async ({ callerKube, params }) => taskDetail(callerKube, await findTask(callerKube, params)),
  );
  api.get(
    `${TASK}/logs`,
    {
      schema: {
        operationId: "getTaskLogs",
        summary: "The log of one attempt; by default the latest",
        description: logQuery.description,
        params: named,
        querystring: logQuery,
      },
    },
    async (request, reply) => {
      const { callerKube, params, query } = request;
      const task = await findTask(callerKube, params);
      await streams.serve(request, reply, (signal) => logEvents(taskLog(callerKube, task, { ...query, signal })));
    },
  );
  api.post(
    `${TASK}/decision`,
    { schema: { operationId: "decide", summary: "Approve or reject", params: named, body: decision, response } },
    async ({ callerKube, params, body }) =>
      taskDetail(callerKube, await decide(callerKube, await findTask(callerKube, params), body)),
  );
}
