import { mkdir, writeFile } from "node:fs/promises";
import { join } from "node:path";
import { strToU8, zipSync } from "fflate";

interface Wheel {
  name: string;
  version: string;
  requires?: string;
  tag?: string;
}

/** Writes a wheel whose one module has a `VERSION`. */
export async function makeWheel(
  folder: string,
  { name, version, requires, tag = "py3-none-any" }: Wheel,
): Promise<void> {
  const info = `${name}-${version}.dist-info`;
  const files = {
    [`${name}.py`]: `VERSION = "${version}"\n`,
    [`${info}/METADATA`]: `Metadata-Version: 2.1\nName: ${name}\nVersion: ${version}\n${requires ? `Requires-Dist: ${requires}\n` : ""}`,
    [`${info}/WHEEL`]: `Wheel-Version: 1.0\nRoot-Is-Purelib: true\nTag: ${tag}\n`,
  };
  files[`${info}/RECORD`] = [...Object.keys(files), `${info}/RECORD`].map((path) => `${path},,\n`).join("");
  const entries = Object.entries(files).map(([path, text]) => [path, strToU8(text)]);
  await mkdir(folder, { recursive: true });
  await writeFile(
    join(folder, `${name}-${version}-${tag}.whl`),
    zipSync(Object.fromEntries(entries), { mtime: "2000-01-01" }),
  );
}
