import { mkdirSync, readFileSync, rmSync, utimesSync } from "node:fs";
import { join } from "node:path";
import type { ConfigMap } from "../../api/resources.ts";
import { FileStore } from "../../store/file-store.ts";
import { FolderBucket } from "../../store/folder-bucket.ts";
import type { Entry } from "../storage.ts";
import { replaceFile } from "./files.ts";

export const filesFolder = (state: string): string => join(state, "files", "1");

/** The files of kept runs. It needs no operator, except for addresses. */
export const openLocalStore = (state: string): FileStore => new FileStore(new FolderBucket(() => filesFolder(state)));

export const isNamedFile = (kind: string, name: string): boolean =>
  kind === "ConfigMap" && /^baton-file-[-a-z0-9]+$/.test(name);

/** The named files that local runs share: a file for each ConfigMap, whose modification time is its last use. */
export class NamesFolder {
  readonly path: string;

  constructor(state: string) {
    this.path = join(filesFolder(state), ".names");
  }

  /** One that cannot be read is absent, so that it is stored again. */
  use(name: string): ConfigMap | undefined {
    try {
      utimesSync(join(this.path, name), new Date(), new Date());
      return JSON.parse(readFileSync(join(this.path, name), "utf8"));
    } catch {
      return undefined;
    }
  }

  write({ metadata, text }: Entry): void {
    mkdirSync(this.path, { recursive: true, mode: 0o700 });
    replaceFile(join(this.path, metadata.name), text);
  }

  remove(name: string): void {
    rmSync(join(this.path, name), { force: true });
  }
}
