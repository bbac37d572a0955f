import { isJsonObject, isRawNumber, type Json, own } from "../../api/json.ts";
import type { Path } from "../../api/problems.ts";
import type { Place } from "../../manifests/findings.ts";
import type { Report } from "./report.ts";

type Key = string | number;

/** Lists whose items are matched by this key in a strategic merge. Any other list is replaced. */
const MERGE_KEYS: Readonly<Record<string, string>> = {
  containers: "name",
  initContainers: "name",
  sidecars: "name",
  parameters: "name",
  artifacts: "name",
  env: "name",
  volumes: "name",
  imagePullSecrets: "name",
  volumeMounts: "mountPath",
  ports: "containerPort",
  hostAliases: "ip",
};

/** A part of the input. It records whether it has been read, so that nothing can be dropped unnoticed. */
export class Field {
  /** Null counts as absent, as it does for Argo. */
  readonly value: Json | undefined;
  readonly report: Report;
  readonly #locate: (path: Path) => Place;
  readonly #path: Path;
  readonly #parts = new Map<Key, Field>();
  /** The fields that this one was merged from. */
  #origins: Field[] = [];
  /** It is converted, and finished, apart from the field that holds it. */
  standsApart = false;

  constructor(value: Json | undefined, report: Report, locate: (path: Path) => Place, path: Path = []) {
    this.value = value ?? undefined;
    this.report = report;
    this.#locate = locate;
    this.#path = path;
  }

  get present(): boolean {
    return this.value !== undefined;
  }

  /** It is absent, or `{}`, `[]` or "", which is how kubectl prints many fields that were never set. */
  get empty(): boolean {
    return !this.present || ["{}", "[]", '""'].includes(JSON.stringify(this.value));
  }

  /** The field, unless it is empty. An empty one then counts as read. */
  filled(): Field | undefined {
    if (!this.empty) return this;
    this.take();
    return undefined;
  }

  get place(): Place {
    return this.#locate(this.#path);
  }

  get key(): string {
    return String(this.#path.findLast((key) => typeof key === "string") ?? "");
  }

  #mark(how: "opened" | "whole"): void {
    if (this.report.read.get(this) === "whole") return;
    this.report.read.set(this, how);
    for (const origin of this.#origins) origin.#mark(how);
    if (how === "whole") for (const part of this.#parts.values()) part.#mark(how);
  }

  #part(key: Key): Field {
    const { value } = this;
    const inner = Array.isArray(value) ? value[key as number] : isJsonObject(value) ? own(value, `${key}`) : undefined;
    const part = this.#parts.get(key) ?? new Field(inner, this.report, this.#locate, [...this.#path, key]);
    this.#parts.set(key, part);
    return part;
  }

  /** A field further in. Only reading its value counts as having read it. */
  get(key: string, ...further: string[]): Field {
    if (isJsonObject(this.value)) this.#mark("opened");
    const [next, ...rest] = further;
    return next === undefined ? this.#part(key) : this.#part(key).get(next, ...rest);
  }

  list(): Field[] {
    if (!Array.isArray(this.value)) return this.#expected("a list") ?? [];
    this.#mark("opened");
    return this.value.map((_, index) => this.#part(index));
  }

  entries(): [string, Field][] {
    if (!isJsonObject(this.value)) return this.#expected("a mapping") ?? [];
    this.#mark("opened");
    return Object.keys(this.value).map((key) => [key, this.#part(key)]);
  }

  /** Argo takes a number or a boolean for text. */
  text(): string | undefined {
    const { value } = this;
    if (value === undefined || Array.isArray(value) || isJsonObject(value)) return this.#expected("text");
    this.#mark("whole");
    return typeof value === "string" ? value : JSON.stringify(value);
  }

  flag(): boolean | undefined {
    return typeof this.value === "boolean" ? (this.take() as boolean) : this.#expected("true or false");
  }

  take(): Json | undefined {
    this.#mark("whole");
    return this.value;
  }

  #expected(what: string): undefined {
    return this.present ? this.refuse(`${this.key} must be ${what}`) : undefined;
  }

  /** Leaves the field to a person. */
  refuse(message: string): undefined {
    this.take();
    this.report.add(this.place, message);
  }

  /** Tells the person something that changes no outcome. */
  note(message: string): void {
    this.report.add(this.place, message, true);
  }

  /** Leaves out a field that has no effect on the outcome. */
  ignore(why: string): void {
    this.take();
    if (!this.empty) this.note(`${this.key} is left out: ${why}`);
  }

  /** Refuses every part that has not been read. */
  finish(): void {
    const how = this.report.read.get(this);
    if (how === "whole" || !this.present) return;
    if (!how) this.refuse(`${this.key} is not a field that can be imported here; remove it, or port it by hand`);
    else if (Array.isArray(this.value)) for (const item of this.list()) item.finish();
    else for (const [, part] of this.entries()) if (!part.standsApart) part.finish();
  }

  /** A field with another value, such as the parsed text of this one. All its parts are at this one's place. */
  holding(value: Json): Field {
    return new Field(value, this.report, () => this.place, [this.key]);
  }

  /** A mapping or a list of other fields, at this one's place. */
  assemble(parts: Record<string, Field> | Field[]): Field {
    const entries: [Key, Field][] = Array.isArray(parts) ? [...parts.entries()] : Object.entries(parts);
    const present = entries.filter(([, part]) => part.present);
    const values = present.map(([key, part]) => [key, part.value as Json] as const);
    const field = this.holding(Array.isArray(parts) ? values.map(([, value]) => value) : Object.fromEntries(values));
    for (const [key, part] of present) field.#parts.set(key, part);
    return field;
  }

  /** This field over a weaker one, as in a strategic merge patch. */
  over(weaker: Field): Field {
    // Go cannot tell "" from a field that was left out.
    if (this.value === "" && weaker.present && this.key !== "value") {
      this.take();
      return weaker;
    }
    if (!this.present || !weaker.present) return this.present ? this : weaker;
    const mergeKey = own(MERGE_KEYS, this.key);
    let parts: Record<string, Field> | Field[];
    if (isJsonObject(this.value) && isJsonObject(weaker.value)) {
      const keys = Object.keys({ ...weaker.value, ...this.value });
      const isRemoved = (key: string): boolean => own(this.value as Record<string, Json>, key) === null;
      for (const key of keys.filter(isRemoved)) weaker.get(key).take();
      parts = Object.fromEntries(
        keys.map((key) => [key, isRemoved(key) ? this.get(key) : this.get(key).over(weaker.get(key))]),
      );
    } else if (mergeKey && Array.isArray(this.value) && Array.isArray(weaker.value)) {
      const idOf = ({ value }: Field): unknown => (isJsonObject(value) ? value[mergeKey] : value);
      const [own, others] = [this.list(), weaker.list()];
      parts = [
        ...own.filter((item) => !others.some((other) => idOf(other) === idOf(item))),
        ...others.map((other) => own.find((item) => idOf(item) === idOf(other))?.over(other) ?? other),
      ];
    } else {
      if (
        typeof this.value === "string" &&
        typeof weaker.value === "object" &&
        !weaker.empty &&
        !isRawNumber(weaker.value)
      )
        this.report.add(this.place, `${this.key} is merged with a value that only a run knows; write out its fields`);
      weaker.take();
      return this;
    }
    const merged = this.assemble(parts);
    merged.#origins = [this, weaker];
    return merged;
  }
}
