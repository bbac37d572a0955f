import type { JsonObject } from "../../api/json.ts";
import { LABEL } from "../../api/names.ts";
import type { Schedule, Workflow } from "../../api/resources.ts";
import { validateResource } from "../../api/validate.ts";
import { runFor } from "../../engine/scheduled-run.ts";
import type { Kube } from "../../kube/port.ts";
import { refuseProblems } from "../refusal.ts";
import { signSubmission } from "../signing.ts";

const setSpec = (kube: Kube, { metadata }: Schedule, spec: JsonObject): Promise<Schedule> =>
  kube.patch("Schedule", metadata.namespace, metadata.name, { metadata: { uid: metadata.uid }, spec });

export const suspendSchedule = (kube: Kube, schedule: Schedule): Promise<Schedule> =>
  setSpec(kube, schedule, { suspend: true });

export const resumeSchedule = (kube: Kube, schedule: Schedule): Promise<Schedule> =>
  setSpec(kube, schedule, { suspend: null });

/** Starts a run with the caller's rights, whatever `suspend` and `overlap` say. */
export async function startNow(kube: Kube, schedule: Schedule): Promise<Workflow> {
  refuseProblems(validateResource(schedule));
  const run = runFor(schedule, Date.now(), {
    labels: { [LABEL.manual]: "true" },
    annotations: await signSubmission(kube),
  });
  const metadata = { ...run.metadata, name: undefined, generateName: `${schedule.metadata.name}-` };
  return kube.create("Workflow", { ...run, metadata });
}
