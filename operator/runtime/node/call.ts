import { existsSync, readdirSync, readFileSync } from "node:fs";
import type { StoreFields } from "../../api/call.ts";
import { decode } from "./json.ts";

/** The fields of call.json that this runtime reads. */
export interface CallFile extends StoreFields {
  frame: string;
  run: string;
  task: string;
  service: string;
  attempt: number;
  returns: string[];
  api?: string;
  sandbox?: boolean;
}

const inCall = (path: string): string => `${process.env.BATON_CALL}/${path}`;

export const readCallFile = (path: string): string => readFileSync(inCall(path), "utf8");

export const readCall = (): CallFile => JSON.parse(readCallFile("call.json"));

export function readValues(folder: "args" | "bag"): Record<string, unknown> {
  const names = existsSync(inCall(folder)) ? readdirSync(inCall(folder)) : [];
  return Object.fromEntries(names.map((name) => [name, decode(readCallFile(`${folder}/${name}`))]));
}
