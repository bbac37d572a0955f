import { mkdir, rename, writeFile } from "node:fs/promises";
import { basename, join, resolve } from "node:path";
import { packApp } from "../apps/pack.ts";
import { ZAPP_FILE } from "../apps/zapp.ts";
import { InputError } from "../exit.ts";
import { print } from "../output.ts";

const template = (name: string): string => `meta:
  name: "${name}"

# The first job. With content_type: message/http on stdout, it can set headers or start another.
execution:
  groups:
    - name: main
      path: file://python3:python
      args: main.py
      devices:
        - name: stdout

# Patterns of the files that jobs see at /.
bundling: ["*.py"]

# Pure Python packages, as pip names them.
dependencies: []
`;

export async function newApp(folder: string): Promise<void> {
  const name =
    basename(resolve(folder))
      .replace(/[^\w.-]+/g, "-")
      .replace(/^\W+/, "")
      .slice(0, 128) || "app";
  const file = join(folder, ZAPP_FILE);
  await mkdir(folder, { recursive: true });
  await writeFile(file, template(name), { flag: "wx" }).catch((error) => {
    throw error.code === "EEXIST" ? new InputError(`${file} already exists`) : error;
  });
  print(`created ${file}; write main.py beside it`);
}

export async function bundleApp(folder: string): Promise<void> {
  const { fileName, content } = await packApp(folder);
  const file = join(folder, fileName);
  // Renaming replaces a link of that name instead of writing through it.
  const draft = `${file}.${process.pid}.zapp`;
  await writeFile(draft, content, { flag: "wx" });
  await rename(draft, file);
  print(`created ${file}`);
}
