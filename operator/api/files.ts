/** The handle that stands for a file or a folder in the bag. Its bytes are in the store. */
export interface FileHandle {
  /** The handle's format. */
  $file: 1;
  /** Names one object among those of the run's namespace. It says nothing about the content. */
  id: string;
  /** The last part of the path that it had when it was stored. */
  name: string;
  /** Bytes in the store; for a folder, those of its tar archive. */
  size: number;
  sha256: string;
  folder?: true;
}

export const FILE_ID = /^[0-9a-f]{32}$/;
export const SHA256 = /^[0-9a-f]{64}$/;

/** Whether a name can be one part of a path, so that a forged handle cannot lead out of a folder. */
export function isFileName(name: unknown): name is string {
  if (typeof name !== "string" || name === "" || name === "." || name === "..") return false;
  return !name.includes("/") && !name.includes("\0") && new TextEncoder().encode(name).length <= 255;
}

export function isFileHandle(value: unknown): value is FileHandle {
  if (typeof value !== "object" || value === null) return false;
  const { $file, id, name, size, sha256, folder } = value as Record<string, unknown>;
  return (
    $file === 1 &&
    typeof id === "string" &&
    FILE_ID.test(id) &&
    isFileName(name) &&
    Number.isSafeInteger(size) &&
    (size as number) >= 0 &&
    typeof sha256 === "string" &&
    SHA256.test(sha256) &&
    (folder === undefined || folder === true)
  );
}

/** Whether an argument for a file param names data outside the store, which a pod has to fetch first. */
export const isAddress = (value: unknown): value is string =>
  typeof value === "string" && /^(s3|https):\/\/[^\s/]/.test(value);

interface Declared {
  type?: string;
  items?: string;
}

export const isFileList = (declared: Declared | undefined): boolean => declared?.items === "file";

/** Whether a param or a result is a file or a list of files. Only its declaration decides, never its value. */
export const holdsFiles = (declared: Declared | undefined): boolean =>
  declared?.type === "file" || isFileList(declared);

/** The names of the params, or of the results, that hold files. */
export const fileNames = (declared: Readonly<Record<string, Declared>> = {}): string[] =>
  Object.keys(declared).filter((name) => holdsFiles(declared[name]));
