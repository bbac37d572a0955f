import { cp } from "node:fs/promises";

/** Puts the program that describes a Python project into dist/python. */
export default async function copyDescriber(root: string): Promise<void> {
  await cp(`${root}/operator/projects/python`, `${root}/dist/python`, {
    recursive: true,
    filter: (path) => /(\/python|\.py)$/.test(path.replaceAll("\\", "/")),
  });
}
