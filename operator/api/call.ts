import type { FileHandle } from "./files.ts";
import type { Bundle, Packages } from "./schema/service.ts";

// The fields of call.json that only some calls have. docs/pod-protocol.md describes them.

/** A param or a result that holds files. */
export interface DeclaredFile {
  /** A list of files, rather than one. */
  list?: true;
  /** Where a program wants it or leaves it, if its service says. */
  path?: string;
}

export interface StoreFields {
  /** Present when the pod may use the store. Its token is in `$BATON_TOKEN_FILE`. */
  files?: {
    /** The task API's URL. */
    api: string;
    params: Record<string, DeclaredFile>;
    results: Record<string, DeclaredFile>;
    /** For `children: true`: the names under `bag/` that hold files. */
    bag?: string[];
    /** For `children: true`: the file params of each service that has some. */
    services?: Record<string, string[]>;
  };
  /** Without `file`, the archive is `bundle.b64` in the call's folder. */
  bundle?: Bundle & { file?: FileHandle; workingDir?: true };
  packages?: Packages & { file: FileHandle };
}

/** In the call.json of a `forEach.batch`. */
export interface BatchCall {
  /** The indexes of the items to call now, in order. */
  items: number[];
  /** The arguments that are lists, with a value for each of those items. */
  each: string[];
  /** Call the rest after one has failed. */
  goOn?: boolean;
}

export const BUNDLE_FILE = "bundle.b64";
