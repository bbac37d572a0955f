import { existsSync, statSync } from "node:fs";
import { parseJson } from "../../api/json.ts";
import { LABEL } from "../../api/names.ts";
import { type Resource, RUN_KINDS } from "../../api/resources.ts";
import { objectName } from "../../api/schema/fields.ts";
import { ApiError, type Kind, type ListOptions, type LogOptions, type Objects, type Page } from "../../kube/port.ts";
import { encode } from "../encoding.ts";
import { MemoryKube } from "../memory-kube.ts";
import { type Contents, splitKey } from "./journal.ts";
import { readLogFile } from "./log-file.ts";
import { RunFolder, runIds } from "./run-folder.ts";

export const LOCAL_NAMESPACE = "local";
const POLL_MS = 500;

interface Shown {
  folder: RunFolder;
  contents: Contents;
  /** Whether more than its root has been asked for. */
  whole: boolean;
  /** The folder's modification time, while no command has the run. Taking a turn changes it. */
  restingSince?: bigint;
}

const isRunKind = (kind: Kind): boolean => RUN_KINDS.some((each) => each === kind);

async function refuse(): Promise<never> {
  const cure = "use baton retry --local, or the command that is running the run";
  throw new ApiError(403, "Forbidden", `this view of local runs is read-only; ${cure}`);
}

/** The kept runs as a read-only API server. It reads a run when it is first asked for, and then follows it. */
export class KeptRuns extends MemoryKube {
  readonly #state: string;
  readonly #warn: (message: string) => void;
  readonly #shown = new Map<string, Shown>();
  readonly #warned = new Set<string>();
  readonly #timer = setInterval(() => this.#poll(), POLL_MS);
  #listsAll = false;

  override create = refuse;
  override update = refuse;
  override updateStatus = refuse;
  override patch = refuse;
  override delete = refuse;
  override deleteCollection = refuse;

  /** `warn` is told of each run that a list leaves out. */
  constructor(state: string, warn: (message: string) => void) {
    super();
    this.#state = state;
    this.#warn = warn;
  }

  close(): void {
    clearInterval(this.#timer);
  }

  override async get<K extends Kind>(kind: K, namespace: string, name: string): Promise<Objects[K] | undefined> {
    if (isRunKind(kind) && objectName.safeParse(name).success) {
      if (new RunFolder(this.#state, name).exists()) this.#open(name);
      else if (kind !== "Workflow") this.#search(name);
    }
    return super.get(kind, namespace, name);
  }

  override async list<K extends Kind>(kind: K, options: ListOptions = {}): Promise<Page<Objects[K]>> {
    const isOfOneRun = options.fieldSelector || options.labelSelector?.includes(`${LABEL.run}=`);
    if (isRunKind(kind) && !isOfOneRun && !this.#listsAll) {
      for (const id of runIds(this.#state)) this.#refreshOrWarn(id);
      this.#listsAll = true;
    }
    return super.list(kind, options);
  }

  override async *logs(_namespace: string, pod: string, options: LogOptions = {}): AsyncGenerator<Buffer> {
    const paths = [...this.#shown.values()].flatMap(({ whole, folder }) => (whole ? folder.logOf(pod) : []));
    const path = paths.find((each) => existsSync(each));
    if (path) yield* readLogFile(path, options);
  }

  #open(id: string): void {
    if (!this.#shown.get(id)?.whole) this.#refresh(id, true);
  }

  /** A Task's or Chain's name starts with the first characters of its run's ID. */
  #search(name: string): void {
    const isFound = (): boolean => RUN_KINDS.some((kind) => this.peek(kind, LOCAL_NAMESPACE, name));
    if (isFound()) return;
    for (const id of runIds(this.#state))
      if (name.startsWith(id.slice(0, 21).replace(/-$/, "")) && !isFound()) this.#refreshOrWarn(id, true);
  }

  #poll(): void {
    const ids = new Set(this.#shown.keys());
    try {
      for (const id of this.#listsAll ? runIds(this.#state) : []) ids.add(id);
    } catch (error) {
      this.#warnOnce((error as Error).message);
    }
    for (const id of ids) this.#refreshOrWarn(id);
  }

  #refreshOrWarn(id: string, whole = false): void {
    try {
      this.#refresh(id, whole);
    } catch (error) {
      this.#warnOnce((error as Error).message);
    }
  }

  #warnOnce(message: string): void {
    if (!this.#warned.has(message)) this.#warn(message);
    this.#warned.add(message);
  }

  #refresh(id: string, wanted: boolean): void {
    const before = this.#shown.get(id);
    const folder = before?.folder ?? new RunFolder(this.#state, id);
    const whole = wanted || before?.whole === true;
    try {
      const modified = statSync(folder.path, { bigint: true }).mtimeNs;
      if (before?.restingSince === modified && before.whole === whole) return;
      const turn = folder.turn();
      const root = whole ? undefined : folder.readRoot(turn);
      const contents = root ? new Map([[`${root.kind}/${id}`, encode(root)]]) : folder.read(turn);
      this.#show(before?.contents, contents);
      this.#shown.set(id, { folder, contents, whole, restingSince: turn.owner ? undefined : modified });
    } catch (error) {
      if (folder.exists()) throw folder.unreadable(error);
      this.#show(before?.contents, new Map());
      this.#shown.delete(id);
    }
  }

  #show(before: Contents | undefined, after: Contents): void {
    // Runs have Libraries of the same name, and no view needs them.
    const changed = [...after].filter(([key, text]) => !key.startsWith("Library/") && text !== before?.get(key));
    for (const [key, text] of changed) {
      const object = parseJson(text) as unknown as Resource;
      // A list would fetch each labelled root again, and so read the whole of its run.
      delete object.metadata.labels?.[LABEL.finished];
      this.restore(splitKey(key)[0], object);
    }
    for (const [kind, name] of [...(before?.keys() ?? [])].filter((key) => !after.has(key)).map(splitKey))
      void MemoryKube.prototype.delete.call(this, kind, LOCAL_NAMESPACE, name);
  }
}
