import type { FileHandle } from "./files.ts";

// Where a program that has no runtime finds its files.

export const FILES_PATH = "/baton/files";
export const FILE_ARGS_PATH = `${FILES_PATH}/args`;
const NAME_BYTES = 255;

/** The path of a file param. For a list, that of the folder which holds its items. */
export const pathOfParam = (name: string, { path }: { path?: unknown }): string =>
  typeof path === "string" ? path.replace(/(.)\/+$/, "$1") : `${FILE_ARGS_PATH}/${name}`;

/** The number keeps items of one name apart, and a glob in the list's order. A long name loses its start, not its extension. */
export function itemNames(items: readonly FileHandle[]): string[] {
  const width = String(items.length - 1).length;
  return items.map(({ name }, index) => {
    const kept = [...name];
    while (width + 1 + new TextEncoder().encode(kept.join("")).length > NAME_BYTES) kept.shift();
    return `${String(index).padStart(width, "0")}-${kept.join("")}`;
  });
}

/** What `$from` gives for a file param. */
export function placeOf(name: string, param: { path?: unknown }, value: FileHandle | FileHandle[]): string | string[] {
  const path = pathOfParam(name, param);
  return Array.isArray(value) ? itemNames(value).map((item) => `${path}/${item}`) : path;
}
