import { isPlain } from "../api/computed.ts";
import { holdsFiles } from "../api/files.ts";
import { type ComputedService, computeService } from "../engine/computed-service.ts";
import { runFacts } from "../engine/expression.ts";
import type { Failure } from "../engine/progress.ts";
import type { Context } from "../state/context.ts";
import type { Work } from "./executor.ts";

/** The service as this attempt runs it. It is not stored: the same arguments always give the same. */
export async function computedFor(
  { values }: Context,
  { name, service, task, root, inputs }: Work,
  attempt: number,
): Promise<ComputedService | Failure> {
  // Whether such a param has a value decides what is mounted.
  const placesFiles = Object.values(service.params ?? {}).some((param) => param.path && holdsFiles(param));
  if (isPlain(service) && !placesFiles) return { service, values: [] };
  const facts = { run: runFacts(root), task: { id: task.metadata.name, attempt } };
  return computeService(name, service, await values.texts(task.metadata.namespace, inputs), facts);
}
