import { expect, test } from "vitest";
import { baton } from "../support/commands.ts";
import { useTarget } from "../support/target.ts";
import { useFolders } from "../unit/cli/files.ts";

const { namespace } = useTarget();
const folderOf = useFolders();

const PIPELINE = `import { service } from "baton";
import sharp from "sharp";
import { square } from "./shapes.ts";
export const draw = service({ params: { size: { type: "integer" } }, results: { image: { type: "file" } } }, async ({ size }) => {
  await sharp({ create: square(size) }).png().toFile("square.png");
  return "square.png";
});
export const measure = service({ params: { size: { type: "integer" } }, returns: ["width"] }, async ({ size }, task) => {
  const { image } = await task.run(draw.s({ size }));
  return (await sharp(image).metadata()).width;
});
`;
const shapes = (scale: number): string =>
  `export const square = (size: number) => ({ width: size * ${scale}, height: size, channels: 3, background: "red" });`;

test("a TypeScript project with a native package runs in the stock image, and its packages are uploaded once", async () => {
  const submit = (scale: number) => {
    const files = {
      "package.json": { dependencies: { sharp: "*" } },
      "pipeline.ts": PIPELINE,
      "shapes.ts": shapes(scale),
    };
    const words = ["submit", "--sync", "-n", namespace, "-f", "pipeline.ts", "--chain", "measure", "--size", "8"];
    return baton(words, { cwd: folderOf(files) });
  };
  const first = await submit(1);
  expect(first.stdout, first.stderr).toContain("width: 8");
  expect(first.stderr).toContain("Uploading the packages");
  const edited = await submit(2);
  expect(edited.stdout, edited.stderr).toContain("width: 16");
  expect(edited.stderr).not.toMatch(/Resolving|Installing|Uploading/);
});
