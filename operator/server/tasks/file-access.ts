import { namedFilesOf } from "../../api/bundles.ts";
import { fileNames } from "../../api/files.ts";
import { isRoot } from "../../api/resources.ts";
import { libraryPlace } from "../../engine/catalog.ts";
import type { Context } from "../../state/context.ts";
import { resolveNamedFile } from "../../state/named-files.ts";
import { isWrittenBy } from "../../store/ids.ts";
import type { CallingTask } from "./caller.ts";

export const writerOf = ({ task, attempt }: CallingTask): string => `${task.metadata.uid}/${attempt}`;

async function isInput({ values }: Context, { task, target }: CallingTask, id: string): Promise<boolean> {
  const params = target.service.params ?? {};
  const declared = fileNames(params);
  // A Task applied alone binds its arguments anew at each attempt, from its own `args` and its params' defaults.
  const refs = isRoot(task)
    ? Object.values(task.status?.inputs ?? {})
    : declared.flatMap((name) => task.spec.inputs?.[name] ?? []);
  if (declared.some((name) => JSON.stringify(params[name]?.default ?? null).includes(`"${id}"`))) return true;
  refs.push(...Object.values(task.status?.fetched ?? {}));
  for (const ref of refs) if ((await values.text(task.metadata.namespace, ref)).includes(`"${id}"`)) return true;
  return false;
}

async function isCode({ kube }: Context, { target }: CallingTask, namespace: string, id: string): Promise<boolean> {
  for (const name of namedFilesOf(target.service))
    if ((await resolveNamedFile(kube, namespace, name))?.id === id) return true;
  return false;
}

/** The namespace in which a pod may read a file, if it may. Only the code of a shared Library is in another one. */
export async function namespaceToRead(context: Context, caller: CallingTask, id: string): Promise<string | undefined> {
  const { namespace } = caller.task.metadata;
  const [home] = libraryPlace(caller.target.library ?? "", namespace);
  if (home !== namespace && (await isCode(context, caller, home, id))) return home;
  const mayRead =
    caller.target.service.children ||
    isWrittenBy(id, writerOf(caller)) ||
    (await isInput(context, caller, id)) ||
    (await isCode(context, caller, namespace, id));
  return mayRead ? namespace : undefined;
}
