import { posix } from "node:path";
import type { PlainService } from "../api/computed.ts";
import { FILES_PATH, pathOfParam } from "../api/file-places.ts";
import { holdsFiles } from "../api/files.ts";
import type { Container, PodSpec } from "../api/resources.ts";
import { isWithin } from "./result-sources.ts";
import { FILES_VOLUME } from "./template.ts";

/** Where a program wants a file param. */
export interface FileInput {
  name: string;
  path: string;
  mode?: number;
  /** An init container fetches it, since a file must be there before it can be mounted. */
  early?: true;
}

/** They are sorted, so that a folder is fetched before a file that goes inside it. */
export const fileInputs = ({ params = {} }: PlainService): FileInput[] =>
  Object.entries(params)
    .filter(([, param]) => holdsFiles(param))
    .map(([name, param]): FileInput => {
      return { name, path: pathOfParam(name, param), mode: param.mode, early: param.path ? true : undefined };
    })
    .sort((a, b) => (a.path < b.path ? -1 : 1));

const READ_ONLY_KINDS = ["configMap", "secret", "projected", "downwardAPI", "image"];

function isOnWritableVolume({ volumes = [] }: PodSpec, { volumeMounts = [] }: Container, path: string): boolean {
  const [mount] = volumeMounts
    .filter(({ mountPath }) => isWithin(mountPath, path))
    .sort((a, b) => b.mountPath.length - a.mountPath.length);
  const volume = volumes.find(({ name }) => name === mount?.name);
  return volume !== undefined && !mount?.readOnly && !READ_ONLY_KINDS.some((kind) => kind in volume);
}

/**
 * Gives each input the path that it is fetched to. On a volume, that is its own. Any other is mounted from Baton's
 * volume, in every container, which works whatever the image's user may write.
 */
export function mountInputs(spec: PodSpec, inputs: readonly FileInput[]): FileInput[] {
  const [main] = spec.containers as [Container];
  const mounted = inputs.filter(({ early, path }) => early && !isOnWritableVolume(spec, main, path));
  // A local script is given this path in place of its own, so the file keeps its name.
  const subPathOf = ({ name, path }: FileInput): string => `at/${name}/${posix.basename(path)}`;
  for (const container of [...(spec.initContainers ?? []), main]) {
    const own = container.volumeMounts ?? [];
    const free = mounted.filter(
      ({ path }) => container === main || !own.some(({ mountPath }) => isWithin(mountPath, path)),
    );
    container.volumeMounts = [
      ...own,
      ...free.map((input) => ({ name: FILES_VOLUME, mountPath: input.path, subPath: subPathOf(input) })),
    ];
  }
  return inputs.map((input) =>
    mounted.includes(input) ? { ...input, path: `${FILES_PATH}/${subPathOf(input)}` } : input,
  );
}
