import * as z from "zod";
import { type Device, isWritten } from "./description.ts";
import { JobError } from "./errors.ts";
import type { ObjectLocation } from "./paths.ts";
import type { Node } from "./plan.ts";
import { isMessage, parseOutput } from "./response.ts";
import type { NewObject } from "./storage-format.ts";

export interface NodeOutcome {
  code: number;
  /** By device. */
  written: ReadonlyMap<string, Buffer>;
  /** By receiver. */
  sent: ReadonlyMap<string, Buffer>;
}

/** By node. */
export type NodeOutcomes = Map<string, NodeOutcome>;

const streams = z
  .array(z.tuple([z.string(), z.string()]))
  .transform((pairs) => new Map(pairs.map(([name, base64]) => [name, Buffer.from(base64, "base64")])));
const report = z.array(z.object({ code: z.int().min(0).max(255), written: streams, sent: streams }));

/** A program shares its sandbox with the runner and could forge this report, so it is trusted with nothing but bytes. */
export function parseOutcomes(nodes: readonly Node[], reported: unknown): NodeOutcomes {
  const { data } = report.safeParse(reported);
  if (data?.length !== nodes.length) throw new JobError("NodeFailed", `the pod of ${nodes[0]?.name} reported nonsense`);
  return new Map(nodes.map(({ name }, at) => [name, data[at] as NodeOutcome]));
}

type StoredForm = Omit<NewObject, keyof ObjectLocation>;

const OBJECT_META = "x-object-meta-";

/** What is stored of an output: of a `message/` type, the body, with the type and metadata that its headers give. */
function storedForm(output: Buffer, { contentType = "application/octet-stream", meta = {} }: Device): StoredForm {
  const declared = Object.entries(meta).map(([key, value]) => [key.toLowerCase(), value]);
  if (!isMessage(contentType)) return { content: output, contentType, meta: Object.fromEntries(declared) };
  const { headers, body } = parseOutput(output, contentType);
  const printed = headers
    .filter(([name]) => name.startsWith(OBJECT_META))
    .map(([name, value]) => [name.slice(OBJECT_META.length), Buffer.from(value, "latin1").toString()]);
  return {
    content: body,
    contentType: headers.find(([name]) => name === "content-type")?.[1].slice(0, 256) || "application/octet-stream",
    meta: Object.fromEntries([...declared, ...printed]),
  };
}

export function objectsWritten(nodes: readonly Node[], outcomes: NodeOutcomes): NewObject[] {
  return nodes.flatMap(({ name, devices }) =>
    devices.filter(isWritten).flatMap((device) => {
      if (!device.path) return [];
      const stored = storedForm(outcomes.get(name)?.written.get(device.name) ?? Buffer.of(), device);
      return stored.content.length < (device.minSize ?? 0) ? [] : [{ ...(device.path as ObjectLocation), ...stored }];
    }),
  );
}
