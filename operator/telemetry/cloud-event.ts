import { timestamp } from "../api/duration.ts";
import { type Json, parseJson } from "../api/json.ts";
import { API_VERSION } from "../api/names.ts";
import { ownerOf, type Runnable, rootOf, type Task } from "../api/resources.ts";
import { type Texts, totalBytes } from "../api/stored.ts";
import { KINDS } from "../kube/port.ts";
import type { Context } from "../state/context.ts";
import { beganAt, isEnd, type Milestone } from "./milestones.ts";

export const CONTENT_TYPE = "application/cloudevents+json; charset=utf-8";

/** For the arguments, and again for the results, so that an event fits Kafka's default limit of 1 MiB. */
const VALUE_BYTES = 400_000;

/** A CloudEvent in its JSON form. */
export interface Envelope {
  /** The run's UID. */
  key: string;
  body: Buffer;
}

type Values = Record<string, Json>;
type Reader = Pick<Context, "values" | "settings">;

/** Undefined if they are too large to be worth parsing. */
const parsed = (texts: Texts): Values | undefined =>
  totalBytes(texts.values()) > VALUE_BYTES
    ? undefined
    : Object.fromEntries([...texts].map(([name, text]) => [name, parseJson(text)]));

async function argumentsOf({ values }: Reader, object: Runnable): Promise<Values | undefined> {
  const refs = object.kind === "Task" ? object.spec.inputs : undefined;
  return refs ? parsed(await values.texts(object.metadata.namespace, refs)) : ((object.spec.args ?? {}) as Values);
}

const resultsOf = async ({ values }: Reader, { metadata, status }: Runnable): Promise<Values | undefined> =>
  parsed(await values.results(metadata.namespace, status));

/** Values that cannot go along are named under `omitted`, with the cause: the event matters more than they do. */
async function valuesOf(reader: Reader, { object, stage }: Milestone): Promise<Record<string, unknown>> {
  const readers = { arguments: argumentsOf, ...(stage === "succeeded" && { results: resultsOf }) };
  const found: Record<string, unknown> = {};
  const omitted: Record<string, string> = {};
  for (const [field, read] of Object.entries(readers)) {
    try {
      const values = await read(reader, object);
      if (values && Buffer.byteLength(JSON.stringify(values)) <= VALUE_BYTES) found[field] = values;
      else omitted[field] = "TooLarge";
    } catch {
      omitted[field] = "Unreadable";
    }
  }
  return Object.keys(omitted).length > 0 ? { ...found, omitted } : found;
}

function taskFields(task: Task, milestone: Milestone): Record<string, unknown> {
  const { metadata, spec, status } = task;
  const attempt = milestone.previous ?? (isEnd(milestone) ? status?.attempts?.at(-1) : undefined);
  return {
    task: { name: metadata.name, uid: metadata.uid, service: spec.service, chain: spec.lineage && ownerOf(task)?.name },
    attempt: attempt && { ...attempt, message: undefined },
  };
}

/** Only what was true at the milestone, so that a replay gives the same event as the first delivery. */
export async function renderEvent(reader: Reader, milestone: Milestone): Promise<Envelope> {
  const { id, of, stage, at, object, previous } = milestone;
  const { includeValues } = reader.settings.telemetry;
  const { namespace } = object.metadata;
  const run = rootOf(object);
  const end = isEnd(milestone) ? object.status : undefined;
  const cause = end?.cause;
  const event = {
    specversion: "1.0",
    id,
    type: `dev.baton.${of}.${stage}`,
    source: `/apis/${API_VERSION}/namespaces/${namespace}/${KINDS[run.kind].plural}/${run.name}`,
    subject: object.metadata.name,
    time: timestamp(at),
    partitionkey: run.uid,
    datacontenttype: "application/json",
    data: {
      namespace,
      run: { id: run.name, uid: run.uid, kind: run.kind },
      ...(of === "task" && object.kind === "Task" && taskFields(object, milestone)),
      startedAt: Number.isFinite(beganAt(object)) ? timestamp(beganAt(object)) : undefined,
      phase: end?.phase,
      reason: (previous ?? end)?.reason,
      finishedAt: end?.finishedAt,
      durationSeconds: end && (at - beganAt(object)) / 1000,
      counts: end?.counts,
      cause: cause && { task: cause.task, service: cause.service, reason: cause.reason },
      // Error messages often quote values.
      ...(includeValues && { message: (previous ?? end)?.message, ...(await valuesOf(reader, milestone)) }),
    },
  };
  return { key: run.uid, body: Buffer.from(JSON.stringify(event)) };
}
