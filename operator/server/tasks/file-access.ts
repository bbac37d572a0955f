import type { Context } from "../../state/context.ts";
import { isWrittenBy } from "../../store/ids.ts";
import type { CallingTask } from "./caller.ts";

export const writerOf = ({ task, attempt }: CallingTask): string => `${task.metadata.uid}/${attempt}`;

/** The namespace in which a pod may read a file, if it may. */
export async function namespaceToRead(context: Context, caller: CallingTask, id: string): Promise<string | undefined> {
  const { namespace } = caller.task.metadata;
  if (caller.target.service.children || isWrittenBy(id, writerOf(caller))) return namespace;
  const inputs = await context.values.texts(namespace, caller.task.spec.inputs ?? {});
  return [...inputs.values()].some((text) => text.includes(`"${id}"`)) ? namespace : undefined;
}
