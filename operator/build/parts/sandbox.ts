import { cp } from "node:fs/promises";

/** Local runs use the launcher of the sandbox's image. */
export default async function buildSandbox(root: string): Promise<void> {
  await cp(`${root}/images/sandbox/launcher`, `${root}/dist/sandbox`, {
    recursive: true,
    filter: (path) => !path.endsWith("__pycache__"),
  });
}
