import type { Schedule } from "../../api/resources.ts";
import { formatInZone } from "../../api/zoned-time.ts";
import type { Kube } from "../../kube/port.ts";
import { resumeSchedule, startNow, suspendSchedule } from "../../runs/schedules/controls.ts";
import { describeSchedule, findSchedule, listSchedules } from "../../runs/schedules/view.ts";
import { usingCluster } from "../connection.ts";
import type { ConnectionOptions, OutputOptions } from "../options.ts";
import { note, print, printData, warn } from "../output.ts";
import { reportSubmitted } from "../submit/submitted.ts";
import { plural } from "../text.ts";
import { scheduleTable, scheduleText } from "../views/schedules.ts";

export type ScheduleOptions = ConnectionOptions & OutputOptions;

export const usingSchedule = (
  name: string,
  options: ScheduleOptions,
  work: (kube: Kube, schedule: Schedule) => Promise<void>,
): Promise<void> =>
  usingCluster(options, async ({ kube, namespace }) => work(kube, await findSchedule(kube, namespace, name)));

export const list = (options: ScheduleOptions & { allNamespaces?: boolean; selector?: string }): Promise<void> =>
  usingCluster(options, async ({ kube, namespace }) => {
    const { allNamespaces, selector: labelSelector, output } = options;
    const schedules = await listSchedules(kube, { namespace: allNamespaces ? undefined : namespace, labelSelector });
    if (await printData(output, schedules)) return;
    if (schedules.length === 0) note(allNamespaces ? "No Schedules." : `No Schedules in namespace ${namespace}.`);
    else if (output === "name") print(schedules.map(({ name }) => name).join("\n"));
    else print(scheduleTable(schedules, allNamespaces));
  });

export const get = (name: string, options: ScheduleOptions): Promise<void> =>
  usingSchedule(name, options, async (kube, schedule) => {
    const summary = await describeSchedule(kube, schedule);
    if (!(await printData(options.output, summary))) print(scheduleText(summary, Date.now()));
  });

export const run = (name: string, options: ScheduleOptions & { sync?: boolean }): Promise<void> =>
  usingSchedule(name, options, async (kube, schedule) => {
    const root = await startNow(kube, schedule);
    const active = schedule.status?.active ?? 0;
    if (active > 0 && schedule.spec.overlap !== "Allow")
      warn(`${name} already has ${plural(active, "run")} under way, and overlap does not hold this one back`);
    process.exitCode = await reportSubmitted(kube, root, options);
  });

export const suspend = (name: string, options: ScheduleOptions): Promise<void> =>
  usingSchedule(name, options, async (kube, schedule) => {
    const summary = await describeSchedule(kube, await suspendSchedule(kube, schedule));
    if (await printData(options.output, summary)) return;
    print(`Schedule ${name} is suspended`);
    if (summary.backfill?.phase === "Running")
      note(`Its backfill goes on. Stop that with: baton schedule backfill ${name} --stop -n ${summary.namespace}`);
  });

export const resume = (name: string, options: ScheduleOptions): Promise<void> =>
  usingSchedule(name, options, async (kube, schedule) => {
    const summary = await describeSchedule(kube, await resumeSchedule(kube, schedule));
    if (await printData(options.output, summary)) return;
    const { next, timeZone } = summary;
    print(`Schedule ${name} is resumed${next[0] ? `; next at ${formatInZone(next[0], timeZone)} ${timeZone}` : ""}`);
  });
