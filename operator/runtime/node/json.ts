import { randomUUID } from "node:crypto";

const STRING_OR_NUMBER = /"[^"\\]*(?:\\.[^"\\]*)*"|-?\d[\d.eE+-]*/g;

/** `JSON.parse`, with a BigInt for an integer past 2^53. Node 20 gives revivers no source text, hence the marking. */
export function decode(text: string): unknown {
  if (!/\d{16}/.test(text)) return JSON.parse(text);
  const mark = randomUUID();
  const marked = text.replace(STRING_OR_NUMBER, (token) =>
    /^-?\d+$/.test(token) && !Number.isSafeInteger(Number(token)) ? `"${mark}${token}"` : token,
  );
  return JSON.parse(marked, (_key, value) =>
    typeof value === "string" && value.startsWith(mark) ? BigInt(value.slice(mark.length)) : value,
  );
}

const member = (key: string | number): string =>
  typeof key === "string" && /^[A-Za-z_]\w*$/.test(key) ? `.${key}` : `[${JSON.stringify(key)}]`;

/** JSON text for a value. Whatever `JSON.stringify` would drop or alter is an error that names its place under `name`. */
export function encode(root: unknown, name: string): string {
  const path: (string | number)[] = [];
  const ancestors = new Set<object>();

  function refuse(what: string): never {
    throw new TypeError(`${name}${path.map(member).join("")} is ${what}, which JSON cannot hold`);
  }

  function writeAt(key: string | number, value: unknown): string {
    path.push(key);
    const text = write(value);
    path.pop();
    return text;
  }

  function writeObject(value: object): string {
    if (Array.isArray(value)) return `[${Array.from(value, (item, index) => writeAt(index, item)).join(",")}]`;
    if (ArrayBuffer.isView(value)) refuse("binary data");
    if (value instanceof Date && Number.isNaN(value.getTime())) refuse("an invalid Date");
    if ("toJSON" in value && typeof value.toJSON === "function") return write(value.toJSON());
    const kind = Object.prototype.toString.call(value).slice("[object ".length, -1);
    if (kind !== "Object") refuse(`of type ${kind}`);
    const members = Object.entries(value).map(([key, inner]) => `${JSON.stringify(key)}:${writeAt(key, inner)}`);
    return `{${members.join(",")}}`;
  }

  function write(value: unknown): string {
    if (typeof value === "bigint") return String(value);
    if (typeof value === "function" || typeof value === "symbol") refuse(`a ${typeof value}`);
    if (value === undefined || (typeof value === "number" && !Number.isFinite(value))) refuse(String(value));
    if (typeof value !== "object" || value === null) return JSON.stringify(value);
    if (ancestors.has(value)) refuse("a circular reference");
    ancestors.add(value);
    const text = writeObject(value);
    ancestors.delete(value);
    return text;
  }

  return write(root);
}
