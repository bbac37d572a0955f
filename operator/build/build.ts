import { readdir, rm } from "node:fs/promises";
import { fileURLToPath } from "node:url";

const root = fileURLToPath(new URL("../..", import.meta.url));
const parts = new URL("parts/", import.meta.url);

await rm(`${root}/dist`, { recursive: true, force: true });
await Promise.all(
  (await readdir(parts)).map(async (file) => {
    const part: { default: (root: string) => Promise<void> } = await import(new URL(file, parts).href);
    await part.default(root);
  }),
);
