import { randomBytes } from "node:crypto";
import { sha256 } from "../api/names.ts";

// An ID's 32 hex digits are 8 for the install, 8 for the run, 10 at random, and 6 that tie those to the writer. So the
// sweeper knows whose an object is from a listing alone, and no record is needed between an upload's start and its end.

/** Who stores a file. */
export interface Maker {
  /** The UID of a run's root. The file stays at least as long as that run. */
  run?: string;
  /** The attempt that alone may finish the upload. */
  writer?: string;
}

export const runTag = (rootUid: string): string => sha256(rootUid).slice(0, 8);
export const installOfId = (id: string): string => id.slice(0, 8);
export const runTagOfId = (id: string): string => id.slice(8, 16);

const seal = (start: string, writer: string): string => start + sha256(`${start}/${writer}`).slice(0, 6);

export const newId = (install: string, { run = "", writer = "" }: Maker): string =>
  seal(install + runTag(run) + randomBytes(5).toString("hex"), writer);

export const isWrittenBy = (id: string, writer: string): boolean => id === seal(id.slice(0, 26), writer);
