import { hasWorkLeft } from "../../api/resources.ts";
import { encode } from "../encoding.ts";
import { removeFolder } from "./files.ts";
import { endInterrupted } from "./interrupted.ts";
import { type Contents, JournalWriter } from "./journal.ts";
import { LogFile } from "./log-file.ts";
import { HEARTBEAT_MS } from "./owner.ts";
import type { RunFolder } from "./run-folder.ts";

/** Runs a write to the disk, and reports its failure instead of throwing. */
export type Guard = (write: () => void) => void;

/** Writes one run to its folder, for as long as this process has the turn. */
export class Recording {
  readonly folder: RunFolder;
  readonly #turn: number;
  readonly #guard: Guard;
  readonly #journal: JournalWriter;
  readonly #logs = new Map<string, LogFile>();
  readonly #heartbeat: NodeJS.Timeout;

  constructor(folder: RunFolder, turn: number, contents: Contents, guard: Guard) {
    this.folder = folder;
    this.#turn = turn;
    this.#guard = guard;
    this.#journal = new JournalWriter(folder.journal, contents);
    guard(() => this.#journal.rewrite());
    this.#heartbeat = setInterval(() => guard(() => folder.heartbeat(turn)), HEARTBEAT_MS).unref();
  }

  record(key: string, text: string | undefined): void {
    this.#guard(() => this.#journal.record(key, text));
  }

  log(pod: string, stamped: Buffer): void {
    const file = this.#logs.get(pod) ?? new LogFile(this.folder.logOf(pod));
    this.#logs.set(pod, file);
    this.#guard(() => file.append(stamped));
  }

  /** Call it once the run's processes have ended. */
  close(): void {
    clearInterval(this.#heartbeat);
    const root = endInterrupted(this.#journal.contents, Date.now());
    const succeeded = root !== undefined && !hasWorkLeft(root.status);
    // Only a retry needs the workspace. This comes first, since it may make room for the rest.
    if (succeeded) this.#guard(() => removeFolder(this.folder.workspace));
    this.#guard(() => this.#journal.rewrite());
    if (this.#journal.isWhole) this.#guard(() => this.folder.release(this.#turn, encode(root)));
    // What is on disk would show it as interrupted, and invite a retry of work that is done.
    else if (succeeded) this.discard();
  }

  discard(): void {
    clearInterval(this.#heartbeat);
    this.#guard(() => this.folder.remove());
  }
}
