import { type FileHandle, isFileHandle } from "../../api/files.ts";

// The web UI uses this too, so it imports nothing of Node's.

/** The largest file that the run API takes, and that the web UI downloads: a browser has to hold it. */
export const BROWSER_FILE_BYTES = 2 ** 30;

const UNITS = ["B", "KiB", "MiB", "GiB", "TiB"];

export function formatSize(bytes: number): string {
  let [amount, unit] = [bytes, 0];
  for (; amount >= 1023.5 && unit < UNITS.length - 1; unit++) amount /= 1024;
  return `${amount.toFixed(unit > 0 && amount < 9.95 ? 1 : 0)} ${UNITS[unit]}`;
}

/** The files of a value that is a file or a list of files. Fan-outs may have nested the list, and left nulls in it. */
export function filesIn(value: unknown): FileHandle[] {
  const items: unknown[] = [value].flat(Number.POSITIVE_INFINITY as 1).filter((item) => item !== null);
  return items.every(isFileHandle) ? items : [];
}

export const nameOf = ({ name, folder }: FileHandle): string => (folder ? `${name}/` : name);

export const describeFile = (file: FileHandle): string => `${nameOf(file)} (${formatSize(file.size)})`;

/** Undefined if there are none. */
export function describeFiles(files: readonly FileHandle[]): string | undefined {
  if (files.length <= 2) return files.map(describeFile).join(", ") || undefined;
  return `${files.length} files (${formatSize(files.reduce((sum, { size }) => sum + size, 0))})`;
}
