import type { FileHandle } from "../../api/files.ts";
import { formatSize } from "../../runs/files/describe.ts";
import { findFiles } from "../../runs/files/find.ts";
import { type Files, filesOfRun } from "../../runs/files/index.ts";
import { findObject, noSuchRun } from "../../runs/find.ts";
import { usingRuns } from "../connection.ts";
import { targetsFor } from "../copy-targets.ts";
import { InputError } from "../exit.ts";
import type { ConnectionOptions } from "../options.ts";
import { note, print } from "../output.ts";
import { oneLine } from "../text.ts";
import { attended } from "../transfers.ts";

async function toStandardOutput(store: Files, file: FileHandle): Promise<void> {
  for await (const chunk of store.read(file)) {
    const readerHasGone = await new Promise((resolve) => process.stdout.write(chunk, resolve));
    if (readerHasGone) return;
  }
}

export async function cp(
  source: string,
  path: string,
  options: ConnectionOptions & { force?: boolean },
): Promise<void> {
  const [, id = "", name = ""] = /^([^:]*):?(.*)$/s.exec(source) ?? [];
  if (/^[./~]/.test(id))
    throw new InputError("cp only downloads, from ID:NAME; to give a run a file, use baton submit --NAME PATH");
  if (path === "") throw new InputError("the path is empty");
  await usingRuns(options, async ({ kube, namespace }) => {
    const object = await findObject(kube, namespace, id);
    if (!object) throw noSuchRun(namespace, id);
    const found = await findFiles(kube, object, name);
    const store = filesOfRun(kube, object);
    if (found.files.length === 0) note(oneLine(`${name} is an empty list`));
    else if (path === "-") {
      if (found.isList && found.files.some(({ folder }) => folder))
        throw new InputError("a list of folders cannot go to standard output; name a folder");
      for (const file of found.files) await toStandardOutput(store, file);
    } else {
      const replace = options.force === true;
      for (const { file, path: to } of targetsFor(found, path, replace)) {
        await attended(`Downloading ${file.name}`, (transfer) => store.download(file, to, { ...transfer, replace }));
        print(oneLine(`${to}${file.folder ? "/" : ""} (${formatSize(file.size)})`));
      }
    }
  });
}
