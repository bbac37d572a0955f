import { randomUUID } from "node:crypto";
import { existsSync, mkdirSync, readFileSync, renameSync, statSync, utimesSync, writeFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { parseJson } from "../../api/json.ts";
import type { Runnable } from "../../api/resources.ts";
import { ifPresent, namesIn, removeFolder, replaceFile } from "./files.ts";
import { endInterrupted } from "./interrupted.ts";
import { type Contents, JournalReader, JournalWriter } from "./journal.ts";
import { isAlive, type Owner, thisProcess } from "./owner.ts";

const FORMAT = 1;

/** Each command that writes a run takes the next turn, by making its file. That can succeed for only one of them. */
export interface Turn {
  number: number;
  /** Set while the command is alive and has not let go. */
  owner?: Partial<Owner>;
  lastSeenAt: number;
}

/** Another command has the run. */
export class RunInUse extends Error {}

export const runsFolder = (state: string): string => join(state, "runs");

/** Folders that are being made or removed have a dot in front. */
export const runIds = (state: string): string[] => namesIn(runsFolder(state)).filter((name) => !name.startsWith("."));

/** One kept run. */
export class RunFolder {
  readonly id: string;
  readonly path: string;
  readonly journal: string;
  readonly workspace: string;
  readonly #reader: JournalReader;

  constructor(state: string, id: string) {
    this.id = id;
    this.path = join(runsFolder(state), id);
    this.journal = join(this.path, "journal");
    this.workspace = join(this.path, "workspace");
    this.#reader = new JournalReader(this.journal);
  }

  exists(): boolean {
    return existsSync(join(this.path, "format"));
  }

  logOf(pod: string): string {
    return join(this.path, "logs", pod);
  }

  /** Makes the folder, whole or not at all, with turn 1 taken. */
  create(contents: Contents): void {
    const draft = this.#hiddenPath();
    try {
      mkdirSync(join(draft, "logs"), { recursive: true, mode: 0o700 });
      writeFileSync(join(draft, "format"), `${FORMAT}\n`);
      writeFileSync(join(draft, "1.owner"), JSON.stringify(thisProcess()));
      new JournalWriter(join(draft, "journal"), contents).rewrite();
      renameSync(draft, this.path);
    } finally {
      if (existsSync(draft)) removeFolder(draft);
    }
  }

  /** The latest turn. Every reading begins here, so this is where a later format is refused. */
  turn(): Turn {
    const format = readFileSync(join(this.path, "format"), "utf8").trim();
    if (format !== String(FORMAT)) {
      const later = `it has format ${format}, and this Baton reads up to format ${FORMAT}; use a later release`;
      throw new Error(Number(format) > FORMAT ? later : `${join(this.path, "format")} is damaged`);
    }
    const names = namesIn(this.path);
    const number = Math.max(...names.map((name) => Number(/^(\d+)\.owner$/.exec(name)?.[1] ?? 1)));
    const lastSeenAt = statSync(this.#ownerFile(number)).mtimeMs;
    if (names.includes(`${number}.end`)) return { number, lastSeenAt };
    const owner = this.#ownerOf(number);
    return { number, lastSeenAt, owner: isAlive(owner, lastSeenAt) ? owner : undefined };
  }

  /** Takes the turn after this one, and returns its number. */
  take({ number, owner }: Turn): number {
    const inUse = (pid: number | undefined): RunInUse =>
      new RunInUse(`run "${this.id}" is in use by another command${pid ? ` (process ${pid})` : ""}`);
    if (owner) throw inUse(owner.pid);
    try {
      writeFileSync(this.#ownerFile(number + 1), JSON.stringify(thisProcess()), { flag: "wx" });
    } catch (error) {
      if ((error as NodeJS.ErrnoException).code === "EEXIST") throw inUse(this.#ownerOf(number + 1).pid);
      throw error;
    }
    return number + 1;
  }

  heartbeat(turn: number): void {
    utimesSync(this.#ownerFile(turn), new Date(), new Date());
  }

  /** Lets go of the run, and leaves its root where a list finds it without reading the journal. */
  release(turn: number, root: string): void {
    replaceFile(join(this.path, `${turn}.end`), root);
  }

  read(turn: Turn): Contents {
    const contents = this.#reader.read();
    const lastSeenAt = Math.max(turn.lastSeenAt, statSync(this.journal).mtimeMs);
    if (!turn.owner) endInterrupted(contents, Math.floor(lastSeenAt));
    if (!this.rootIn(contents)) throw new Error(`${this.journal} is damaged: the run itself is not in it`);
    return contents;
  }

  rootIn(contents: Contents): string | undefined {
    return contents.get(`Workflow/${this.id}`) ?? contents.get(`Chain/${this.id}`) ?? contents.get(`Task/${this.id}`);
  }

  readRoot(turn: Turn): Runnable {
    const left = ifPresent(() => readFileSync(join(this.path, `${turn.number}.end`), "utf8"));
    return parseJson(left || (this.rootIn(this.read(turn)) ?? "")) as unknown as Runnable;
  }

  /** Only for whoever has the turn. Readers see all of the run or none. */
  remove(): void {
    const hidden = this.#hiddenPath();
    renameSync(this.path, hidden);
    removeFolder(hidden);
  }

  /** Says which run an error of reading is about. */
  unreadable(error: unknown): Error {
    return new Error(`the local run "${this.id}" cannot be read: ${(error as Error).message}`);
  }

  #hiddenPath(): string {
    return join(dirname(this.path), `.${randomUUID()}`);
  }

  #ownerFile(turn: number): string {
    return join(this.path, `${turn}.owner`);
  }

  /** The file is empty for a moment, and for good if the disk was full. */
  #ownerOf(turn: number): Partial<Owner> {
    try {
      return JSON.parse(readFileSync(this.#ownerFile(turn), "utf8"));
    } catch {
      return {};
    }
  }
}
