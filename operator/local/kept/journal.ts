import { randomUUID } from "node:crypto";
import { appendFileSync, closeSync, fstatSync, openSync, readSync } from "node:fs";
import type { Kind } from "../../kube/port.ts";
import type { Entry } from "../storage.ts";
import { replaceFile } from "./files.ts";

// A journal's first line is a random ID. Each further line is `KIND/NAME`, and then a space and the object's JSON unless
// it was deleted. Lines are written as the changes happen, so every prefix is a state that the run was really in.

/** Objects' JSON text, by `KIND/NAME`. */
export type Contents = Map<string, string>;

const ID_LINE_BYTES = 37;
/** How much of a journal may be outdated, beyond what is current, before it is written anew. */
const SLACK_BYTES = 4 * 1024 * 1024;
const LINE = /^((?:Workflow|Chain|Task|Library|ConfigMap|PersistentVolumeClaim)\/[-.a-z0-9]+)(?: (\{.*\}))?$/s;

export const keyOfEntry = ({ kind, metadata }: Entry): string => `${kind}/${metadata.name}`;
export const splitKey = (key: string): [Kind, string] => key.split("/") as [Kind, string];

const lineOf = (key: string, text: string | undefined): string => (text ? `${key} ${text}\n` : `${key}\n`);

export class JournalWriter {
  readonly contents: Contents;
  readonly #path: string;
  #currentBytes = 0;
  #writtenBytes = 0;
  #broken = true;

  /** It writes nothing until `rewrite` is called. */
  constructor(path: string, contents: Contents) {
    this.#path = path;
    this.contents = contents;
  }

  /** Whether the file has every change. */
  get isWhole(): boolean {
    return !this.#broken;
  }

  /** After one failure it only remembers, since a journal with a hole would describe a state that never was. */
  record(key: string, text: string | undefined): void {
    this.#currentBytes += (text?.length ?? 0) - (this.contents.get(key)?.length ?? 0);
    if (text) this.contents.set(key, text);
    else this.contents.delete(key);
    if (this.#broken) return;
    this.#broken = true;
    const line = lineOf(key, text);
    this.#writtenBytes += line.length;
    if (this.#writtenBytes > 2 * this.#currentBytes + SLACK_BYTES) this.rewrite();
    else appendFileSync(this.#path, line);
    this.#broken = false;
  }

  rewrite(): void {
    const lines = Array.from(this.contents, ([key, text]) => lineOf(key, text)).join("");
    replaceFile(this.#path, `${randomUUID()}\n${lines}`);
    this.#currentBytes = this.#writtenBytes = lines.length;
    this.#broken = false;
  }
}

function bytesOf(file: number, from: number, to: number): Buffer {
  const bytes = Buffer.alloc(Math.max(0, to - from));
  return bytes.subarray(0, readSync(file, bytes, 0, bytes.length, from));
}

/** Follows a journal that another process may be writing. */
export class JournalReader {
  readonly #path: string;
  #contents: Contents = new Map();
  #id = "";
  #offset = 0;
  #line = 0;

  constructor(path: string) {
    this.#path = path;
  }

  /** A last line with no newline is being written, or was cut short, and does not count. */
  read(): Contents {
    const file = openSync(this.#path, "r");
    try {
      const id = bytesOf(file, 0, ID_LINE_BYTES).toString();
      if (id !== this.#id) [this.#id, this.#contents, this.#offset, this.#line] = [id, new Map(), ID_LINE_BYTES, 2];
      const bytes = bytesOf(file, this.#offset, fstatSync(file).size);
      for (let start = 0, end = bytes.indexOf("\n"); end >= 0; start = end + 1, end = bytes.indexOf("\n", start)) {
        this.#apply(bytes.toString("utf8", start, end));
        this.#offset += end + 1 - start;
        this.#line++;
      }
      return new Map(this.#contents);
    } finally {
      closeSync(file);
    }
  }

  #apply(line: string): void {
    const [, key, text] = LINE.exec(line) ?? [];
    if (!key) throw new Error(`line ${this.#line} of ${this.#path} is damaged`);
    if (text) this.#contents.set(key, text);
    else this.#contents.delete(key);
  }
}
