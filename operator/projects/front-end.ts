import type { JsonObject } from "../api/json.ts";
import type { Place } from "../manifests/findings.ts";
import type { Project } from "./project.ts";

/** A fault in the author's project. The message is shown as it is, so it may be their own traceback. */
export class ProjectError extends Error {}

/** The code that travels with a script. Paths are relative to the project's root, with `/`. */
export interface Code {
  /** The file that a pod loads. */
  main: string;
  /** The folders that imports start from. */
  roots?: string[];
  /** The author's files that it imports, with the script itself. The data files that these name travel too. */
  files: string[];
  /** Folders that travel whole, less what is ignored, such as a Python package with its data. */
  folders?: string[];
  /** Files that the front end made, such as a compiler's output. Their bytes must be the same on any machine. */
  generated?: ReadonlyMap<string, string | Uint8Array>;
}

export interface DescribedService {
  name: string;
  /** As in a manifest, and checked like one. Its `script` has `language`, and no `source`, `bundle` or `packages`. */
  service: JsonObject;
  /** What the runtime calls. A service without one, such as a composite, gets no code. */
  function?: string;
  /** The file that has the function, if that is not the code's `main`. */
  main?: string;
  place?: Place;
}

/** A file of decorated functions. It becomes a Library that is named after the file. */
export interface Description {
  description?: string;
  services: DescribedService[];
  code: Code;
}

/** Where packages must run: in the pods or, for a local run, on this machine. */
export interface Target {
  /** As Node's `process.platform`: `linux` for pods. */
  os: string;
  /** As in Kubernetes: `amd64` or `arm64`. */
  arch: string;
  /** For Linux. */
  libc?: "glibc" | "musl";
  /** For Python's packages: the interpreter's version, such as `3.13`. */
  python?: string;
}

/** The packages that a script asks for. Locks and installed folders are kept, so each method runs once for a target. */
export interface Requirements {
  /** The file that asks for them, for messages. */
  file: string;
  /** All that decides the lock, such as the text of the dependency files. */
  inputs: string;
  /**
   * The exact versions and their hashes, as text that names no registry or path of this machine. Its hash names the
   * packages. It is empty if the target needs none.
   */
  lock(target: Target): Promise<string>;
  /** Fills an empty folder with what a pod will unpack. */
  install(lock: string, target: Target, folder: string, say: (text: string) => void): Promise<void>;
}

/** What a language supplies. `file` is absolute. Each method throws ProjectError for the author's mistakes. */
export interface FrontEnd {
  /** Runs the file in a child process. What it prints goes to standard error. */
  describe(file: string, project: Project): Promise<Description>;
  /** For `script.file`, which is not run. There is no answer if it imports none of the author's files. */
  trace(file: string, project: Project): Promise<Code | undefined>;
  /** There is no answer if the project asks for no packages. With `source`, `file` is the manifest that holds it. */
  requirements?(file: string, project: Project, source?: string): Promise<Requirements | undefined>;
}
