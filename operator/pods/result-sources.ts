import { posix } from "node:path";
import type { PlainService } from "../api/computed.ts";
import { hasSource } from "../api/programs.ts";
import type { Container } from "../api/resources.ts";

/** Where the launcher finds one result: at a path, or else on standard output. `name` is its name in the frame. */
export interface ResultSource {
  name: string;
  path?: string;
}

export const TERMINATION_FILE = "/dev/termination-log";
export const RESULTS_PATH = "/baton/results";
/** The name of the file that holds several results as one JSON object. */
export const RESULTS_OBJECT = "*.json";

/** A result that names no source comes as it would without the launcher: from `$BATON_RESULTS` or `$BATON_RESULTS_FILE`. */
export function resultSources({ results = {} }: Pick<PlainService, "results">): ResultSource[] {
  const sources = Object.entries(results).flatMap(([name, result]): ResultSource[] =>
    hasSource(result)
      ? [{ name, path: result.path }]
      : [name, `${name}.json`].map((file) => ({ name: file, path: `${RESULTS_PATH}/${file}` })),
  );
  return Object.values(results).every(hasSource)
    ? sources
    : [...sources, { name: RESULTS_OBJECT, path: TERMINATION_FILE }];
}

export const isWithin = (folder: string, path: string): boolean => `${path}/`.startsWith(folder.replace(/\/*$/, "/"));

/** Hiding one of these would break the image. */
const SYSTEM_FOLDER = /^\/((bin|dev|etc|lib\w*|proc|sbin|sys|usr)(\/.*)?|home|opt|run|var|)$/;
const TEMPORARY_FOLDERS = ["/tmp", "/var/tmp"];

/**
 * The folders to mount so that the program can write its results. A user that the image does not know can write in
 * none of its folders, nor make one. `canWriteImage` is true for root and for the image's own user.
 */
export function resultFolders(
  sources: readonly ResultSource[],
  container: Container,
  canWriteImage: boolean,
): string[] {
  const readOnly = container.securityContext?.readOnlyRootFilesystem === true;
  const writable = [
    ...(container.volumeMounts ?? []).map(({ mountPath }) => mountPath),
    ...(readOnly ? [] : TEMPORARY_FOLDERS),
  ];
  const wanted = sources.flatMap(({ path }) => (path?.startsWith("/") ? posix.dirname(posix.normalize(path)) : []));
  const folders: string[] = [];
  // A folder sorts before those inside it.
  for (const folder of wanted.sort()) {
    const isNeeded = folder === RESULTS_PATH || readOnly || !canWriteImage;
    const wouldHide =
      SYSTEM_FOLDER.test(folder) || isWithin(folder, container.command?.[0] ?? "") || folder === "/baton";
    if (isNeeded && !wouldHide && ![...writable, ...folders].some((above) => isWithin(above, folder)))
      folders.push(folder);
  }
  return folders;
}
