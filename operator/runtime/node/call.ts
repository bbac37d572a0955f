import { existsSync, readdirSync, readFileSync } from "node:fs";
import type { StoreFields } from "../../api/call.ts";
import { decode, encode } from "./json.ts";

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
  /** For each name in `each`, the value is a list with one entry for each of `items`. */
  batch?: { items: number[]; each: string[]; goOn?: boolean };
  worker?: { idleSeconds: number };
}

/** JSON text by name. */
type Texts = Record<string, string>;

/** All that one call is given. A worker gets this as a line, and any other pod as a folder. */
export interface CallInputs {
  call: CallFile;
  args: Texts;
  bag?: Texts;
  /** Replaces `$BATON_TOKEN_FILE`. */
  token?: string;
  /** In a batch: the index in the fan-out of the item that these values are for. */
  item?: number;
}

const inCall = (path: string): string => `${process.env.BATON_CALL}/${path}`;

export const readCallFile = (path: string): string => readFileSync(inCall(path), "utf8");

export const readCall = (): CallFile => JSON.parse(readCallFile("call.json"));

function readTexts(folder: "args" | "bag"): Texts {
  const names = existsSync(inCall(folder)) ? readdirSync(inCall(folder)) : [];
  return Object.fromEntries(names.map((name) => [name, readCallFile(`${folder}/${name}`)]));
}

export const readInputs = (call: CallFile): CallInputs => ({ call, args: readTexts("args"), bag: readTexts("bag") });

export const decodeAll = (texts: Texts): Record<string, unknown> =>
  Object.fromEntries(Object.entries(texts).map(([name, text]) => [name, decode(text)]));

/** The inputs of each item of a batch. Any other call is its only item. */
export function itemsOf(inputs: CallInputs): CallInputs[] {
  const { batch } = inputs.call;
  if (!batch) return [inputs];
  const narrowed = (texts: Texts): ((at: number) => Texts) => {
    const lists = Object.entries(texts).flatMap(([name, text]) =>
      batch.each.includes(name) ? [[name, decode(text) as unknown[]] as const] : [],
    );
    return (at) => ({ ...texts, ...Object.fromEntries(lists.map(([name, list]) => [name, encode(list[at], name)])) });
  };
  const [args, bag] = [narrowed(inputs.args), narrowed(inputs.bag ?? {})];
  return batch.items.map((item, at) => ({ ...inputs, args: args(at), bag: bag(at), item }));
}
