import { LIMITS } from "../../api/limits.ts";

/** A value of such a name would hide what expressions read, or could not be written in one. */
const TAKEN = ["bag", "run", "steps", "task", "outcome", "true", "false", "null", "in", "__proto__"];
/** CEL has these words itself, so an expression reads a value of such a name from `bag`. */
const CEL_WORDS = new Set(
  `as bool break bytes cel const continue double else for function google if import int let list loop map namespace
   null_type optional package prototype return string type uint var void while`.split(/\s+/),
);

const startingWell = (name: string): string => name.replace(/^(?![A-Za-z_])/, "_").slice(0, LIMITS.nameLength);

export const valueName = (name: string): string => startingWell(name.replace(/\W/g, "_"));
export const serviceName = (name: string): string => startingWell(name.replace(/[^\w-]/g, "-"));

/** The expression for a name of the bag. */
export const celName = (name: string): string => (CEL_WORDS.has(name) ? `bag["${name}"]` : name);

/** Gives each key a name that no other key has, and the same one whenever it is asked again. */
export class Names {
  readonly #byKey = new Map<string, string>();
  readonly #taken: Set<string>;
  readonly #clean: (name: string) => string;

  constructor(taken: readonly string[] = [], clean = valueName) {
    this.#taken = new Set([...(clean === valueName ? TAKEN : []), ...taken]);
    this.#clean = clean;
  }

  get size(): number {
    return this.#byKey.size;
  }

  has(name: string): boolean {
    return this.#taken.has(name);
  }

  /** The first of `wishes` that is free, or else the last of them with a number. */
  of(key: string, ...wishes: string[]): string {
    const known = this.#byKey.get(key);
    if (known) return known;
    const cleaned = wishes.map(this.#clean);
    let name = cleaned.find((wish) => !this.has(wish));
    for (let number = 2; name === undefined || this.has(name); number++)
      name = `${cleaned.at(-1)?.slice(0, LIMITS.nameLength - 5)}_${number}`;
    this.#byKey.set(key, name);
    this.#taken.add(name);
    return name;
  }
}
