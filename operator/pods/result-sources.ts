import { posix } from "node:path";
import type { PlainService } from "../api/computed.ts";
import { FILES_PATH } from "../api/file-places.ts";
import { holdsFiles, isFileList } from "../api/files.ts";
import { hasSource } from "../api/programs.ts";
import type { Container } from "../api/resources.ts";

/** Where the launcher finds one result: at a path, or else on standard output. `name` is its name in the frame. */
export interface ResultSource {
  name: string;
  path?: string;
  /** It goes to the store. */
  file?: true;
  /** Each entry of the folder at `path` goes to the store. */
  list?: true;
  /** Standard output is written to `path`. */
  stdout?: true;
  /** Each file in the folder at `path` is a result, under its own name. */
  each?: true;
}

export const TERMINATION_FILE = "/dev/termination-log";
export const RESULTS_PATH = "/baton/results";
/** The name of the file that holds several results as one JSON object. */
export const RESULTS_OBJECT = "*.json";

function fileSource(name: string, result: NonNullable<PlainService["results"]>[string]): ResultSource {
  if (result.stdout) return { name, path: `${FILES_PATH}/stdout/${name}`, file: true, stdout: true };
  return { name, path: result.path ?? `${RESULTS_PATH}/${name}`, file: true, list: isFileList(result) || undefined };
}

/** A result that names no source comes as it would without the launcher: from `$BATON_RESULTS` or `$BATON_RESULTS_FILE`. */
export function resultSources({ results, returns = [] }: Pick<PlainService, "results" | "returns">): ResultSource[] {
  const object: ResultSource = { name: RESULTS_OBJECT, path: TERMINATION_FILE };
  if (!results) return returns.length > 0 ? [{ name: "*", path: RESULTS_PATH, each: true }, object] : [];
  const sources = Object.entries(results).flatMap(([name, result]): ResultSource[] => {
    if (holdsFiles(result)) return [fileSource(name, result)];
    if (hasSource(result)) return [{ name, path: result.path }];
    return [name, `${name}.json`].map((file) => ({ name: file, path: `${RESULTS_PATH}/${file}` }));
  });
  return Object.values(results).every((each) => hasSource(each) || holdsFiles(each)) ? sources : [...sources, object];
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
  const wouldHide = (folder: string): boolean =>
    SYSTEM_FOLDER.test(folder) || isWithin(folder, container.command?.[0] ?? "") || folder === "/baton";
  const wanted = sources.flatMap(({ path: written, file, list, each }) => {
    if (!written?.startsWith("/")) return [];
    const path = posix.normalize(written);
    const above = posix.dirname(path);
    // Where the folder above cannot be mounted, as for /out, a result that may be a folder gets a volume to itself.
    const mayBeFolder = list || (file && posix.extname(path) === "");
    return each || (mayBeFolder && wouldHide(above)) ? path : above;
  });
  const folders: string[] = [];
  // A folder sorts before those inside it.
  for (const folder of wanted.sort()) {
    const isNeeded = folder === RESULTS_PATH || readOnly || !canWriteImage;
    if (isNeeded && !wouldHide(folder) && ![...writable, ...folders].some((above) => isWithin(above, folder)))
      folders.push(folder);
  }
  return folders;
}
