import * as z from "zod";
import { isWritten } from "./description.ts";
import { JobError } from "./errors.ts";
import type { ObjectLocation } from "./paths.ts";
import type { Node } from "./plan.ts";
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

export function objectsWritten(nodes: readonly Node[], outcomes: NodeOutcomes): NewObject[] {
  return nodes.flatMap(({ name, devices }) =>
    devices.filter(isWritten).flatMap(({ name: device, path, contentType, meta = {}, minSize = 0 }) => {
      const content = outcomes.get(name)?.written.get(device) ?? Buffer.of();
      if (!path || content.length < minSize) return [];
      return {
        ...(path as ObjectLocation),
        content,
        contentType: contentType ?? "application/octet-stream",
        meta: Object.fromEntries(Object.entries(meta).map(([key, value]) => [key.toLowerCase(), value])),
      };
    }),
  );
}
