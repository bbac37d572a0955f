import * as z from "zod";
import type { Schedule } from "../../api/resources.ts";
import type { Kube } from "../../kube/port.ts";
import { startBackfill, stopBackfill } from "../../runs/schedules/backfill.ts";
import { resumeSchedule, startNow, suspendSchedule } from "../../runs/schedules/controls.ts";
import { backfillPlan, backfillQuery, scheduleSummary } from "../../runs/schedules/shapes.ts";
import { describeSchedule, findSchedule, listSchedules } from "../../runs/schedules/view.ts";
import { type Api, inNamespace, named } from "./http.ts";
import { summaryOf } from "./run-list.ts";
import { runSummary } from "./wire.ts";

const SCHEDULES = "/namespaces/:namespace/schedules";
const SCHEDULE = `${SCHEDULES}/:name`;

const CONTROLS = [
  ["suspend", "suspendSchedule", suspendSchedule, "Start no run at a Schedule's times"],
  ["resume", "resumeSchedule", resumeSchedule, "End a Schedule's suspension"],
  ["stop-backfill", "stopBackfill", stopBackfill, "Start no more of a backfill's runs"],
] as const;

const scheduleOf = ({ callerKube, params }: { callerKube: Kube; params: z.infer<typeof named> }): Promise<Schedule> =>
  findSchedule(callerKube, params.namespace, params.name);

export function scheduleRoutes(api: Api): void {
  const list = { params: inNamespace, response: { 200: z.array(scheduleSummary) } };
  api.get(
    SCHEDULES,
    { schema: { operationId: "listSchedules", summary: "A namespace's Schedules", ...list } },
    ({ callerKube, params }) => listSchedules(callerKube, { namespace: params.namespace }),
  );
  const one = { params: named, response: { 200: scheduleSummary } };
  api.get(
    SCHEDULE,
    { schema: { operationId: "getSchedule", summary: "A Schedule, its next times and its recent runs", ...one } },
    async (request) => describeSchedule(request.callerKube, await scheduleOf(request)),
  );
  for (const [path, operationId, control, summary] of CONTROLS) {
    api.post(`${SCHEDULE}/${path}`, { schema: { operationId, summary, ...one } }, async (request) =>
      describeSchedule(request.callerKube, await control(request.callerKube, await scheduleOf(request))),
    );
  }
  const run = { params: named, response: { 200: runSummary } };
  api.post(
    `${SCHEDULE}/run`,
    { schema: { operationId: "runSchedule", summary: "Start one of a Schedule's runs now", ...run } },
    async (request) => summaryOf(await startNow(request.callerKube, await scheduleOf(request))),
  );
  const backfill = { params: named, body: backfillQuery, response: { 200: backfillPlan } };
  api.post(
    `${SCHEDULE}/backfill`,
    { schema: { operationId: "startBackfill", summary: "Start the runs that a past range lacks", ...backfill } },
    async (request) => startBackfill(request.callerKube, await scheduleOf(request), request.body),
  );
}
