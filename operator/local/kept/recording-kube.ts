import { cpSync, existsSync } from "node:fs";
import { parseJson } from "../../api/json.ts";
import { LABEL } from "../../api/names.ts";
import { type Draft, isRoot, type Pod, type Resource, RUN_KINDS, type Runnable } from "../../api/resources.ts";
import { libraryNames } from "../../engine/catalog.ts";
import { ApiError, type Kind, type LogOptions, type Objects } from "../../kube/port.ts";
import { workspaceClaim } from "../../pods/template.ts";
import type { Keeper } from "../keeper.ts";
import { MemoryKube } from "../memory-kube.ts";
import { type Change, decode, type Entry } from "../storage.ts";
import { CacheFolder, isCacheEntry } from "./cache-folder.ts";
import { isNamedFile, NamesFolder } from "./files-folder.ts";
import { type Contents, keyOfEntry, splitKey } from "./journal.ts";
import { readLogFile } from "./log-file.ts";
import { type Guard, Recording } from "./recording.ts";
import { RunFolder, RunInUse, type Turn } from "./run-folder.ts";

const isRunKind = (kind: Kind): boolean => RUN_KINDS.some((each) => each === kind);

/** An API server in memory that writes its runs, their logs and the result cache to the state folder as they change. */
export class RecordingKube extends MemoryKube implements Keeper {
  readonly state: string;
  readonly #cache: CacheFolder;
  readonly #names: NamesFolder;
  readonly #guard: Guard;
  /** By the root's UID. */
  readonly #recordings = new Map<string, Recording>();
  /** By the name of the workspace's claim. `copy` is set where the folder is not ours to write. */
  readonly #workspaces = new Map<string, { folder: string; copy?: boolean }>();
  readonly #reopened: RunFolder[] = [];

  /** `warn` is called once at most. A disk that fails never stops a run. */
  constructor(state: string, warn: (message: string) => void) {
    super();
    this.state = state;
    this.#cache = new CacheFolder(state);
    this.#names = new NamesFolder(state);
    let warned = false;
    this.#guard = (write) => {
      try {
        write();
      } catch (error) {
        const cure = "BATON_STATE_DIR names another folder";
        if (!warned) warn(`this run may not be kept in ${state} (${(error as Error).message}); ${cure}`);
        warned = true;
      }
    };
  }

  /** Loads a kept run, and goes on recording it. Throws RunInUse, or why it cannot be read. */
  reopen(id: string): void {
    const folder = new RunFolder(this.state, id);
    let turn: Turn;
    let contents: Contents;
    let objects: [Kind, Resource][];
    try {
      turn = folder.turn();
      contents = folder.read(turn);
      objects = Array.from(contents, ([key, text]) => [splitKey(key)[0], parseJson(text) as unknown as Resource]);
    } catch (error) {
      throw folder.unreadable(error);
    }
    const root = parseJson(folder.rootIn(contents) ?? "") as unknown as Runnable;
    const taken = this.#take(folder, turn);
    for (const [kind, object] of objects) this.restore(kind, object);
    this.#reopened.push(folder);
    if (taken) this.#record(root, folder, taken, contents);
    else this.#workspaces.set(workspaceClaim(root) ?? "", { folder: folder.workspace, copy: true });
  }

  /** Call it once every pod has ended. */
  close(): void {
    for (const recording of this.#recordings.values()) recording.close();
    this.#recordings.clear();
  }

  claimFolder(claimName: string, temporary: string): string {
    const kept = this.#workspaces.get(claimName);
    if (kept && !kept.copy) return kept.folder;
    if (kept && existsSync(kept.folder) && !existsSync(temporary))
      cpSync(kept.folder, temporary, { recursive: true, verbatimSymlinks: true });
    return temporary;
  }

  keepLog({ metadata: { namespace, name } }: Pod, stamped: Buffer): void {
    // A warm pod joins its run after it has started.
    const run = this.peek("Pod", namespace, name)?.metadata.labels?.[LABEL.run];
    const recording = run ? this.#recordings.get(run) : undefined;
    recording?.log(name, stamped);
  }

  override async get<K extends Kind>(kind: K, namespace: string, name: string): Promise<Objects[K] | undefined> {
    const shared = this.peek(kind, namespace, name) ? undefined : this.#shared(kind, name);
    if (shared?.metadata.namespace === namespace) this.restore(kind, shared);
    return super.get(kind, namespace, name);
  }

  override async create<K extends Kind>(
    kind: K,
    draft: Draft<Objects[K]>,
    options?: { dryRun?: boolean },
  ): Promise<Objects[K]> {
    const { name, labels } = draft.metadata;
    if (name && isRunKind(kind) && !labels?.[LABEL.run] && new RunFolder(this.state, name).exists())
      throw new ApiError(409, "AlreadyExists", `a local run named "${name}" already exists`);
    return super.create(kind, draft, options);
  }

  override async *logs(namespace: string, name: string, options: LogOptions = {}): AsyncGenerator<Buffer> {
    const earlier = this.#reopened.map((folder) => folder.logOf(name)).find((path) => existsSync(path));
    const isLive = this.peek("Pod", namespace, name) !== undefined;
    yield* earlier && !isLive ? readLogFile(earlier, options) : super.logs(namespace, name, options);
  }

  protected override changed({ before, after }: Change): void {
    const entry = (after ?? before) as Entry;
    const { kind, metadata } = entry;
    if (kind === "Pod" || kind === "NetworkPolicy" || kind === "Event") return;
    const run = metadata.labels?.[LABEL.run] ?? metadata.uid;
    const recording = this.#recordings.get(run);
    if (isCacheEntry(kind, metadata.name)) {
      if (after) this.#guard(() => this.#cache.write(after));
    } else if (isNamedFile(kind, metadata.name)) {
      this.#guard(() => (after ? this.#names.write(after) : this.#names.remove(metadata.name)));
    } else if (!recording) {
      if (!before && isRunKind(kind)) this.#begin(entry);
    } else if (after || run !== metadata.uid) recording.record(keyOfEntry(entry), after?.text);
    else {
      recording.discard();
      this.#recordings.delete(run);
    }
  }

  /** A ConfigMap that belongs to no run, as another command left it. */
  #shared(kind: Kind, name: string): Resource | undefined {
    if (isCacheEntry(kind, name)) return this.#cache.read(name);
    return isNamedFile(kind, name) ? this.#names.use(name) : undefined;
  }

  /** Nothing if the folder cannot be written. */
  #take(folder: RunFolder, turn: Turn): number | undefined {
    try {
      return folder.take(turn);
    } catch (error) {
      if (error instanceof RunInUse) throw error;
      this.#guard(() => {
        throw error;
      });
      return undefined;
    }
  }

  #begin(entry: Entry): void {
    const root = decode<Runnable["kind"]>(entry);
    if (!isRoot(root)) return;
    const { namespace, name } = root.metadata;
    // A run that ends before it has frozen its services needs them for a retry.
    const libraries = libraryNames(root.spec).flatMap((library) => this.peek("Library", namespace, library) ?? []);
    const contents = new Map([...libraries, entry].map((each) => [keyOfEntry(each), each.text]));
    const folder = new RunFolder(this.state, name);
    this.#guard(() => {
      folder.create(contents);
      this.#record(root, folder, 1, contents);
    });
  }

  #record(root: Runnable, folder: RunFolder, turn: number, contents: Contents): void {
    this.#recordings.set(root.metadata.uid, new Recording(folder, turn, contents, this.#guard));
    const claim = workspaceClaim(root);
    if (claim && !this.#workspaces.has(claim)) this.#workspaces.set(claim, { folder: folder.workspace });
  }
}
