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

const PROBLEMS_NAMED = 10;
const ADVICE: Record<string, string> = {
  Map: "write Object.fromEntries(value)",
  Set: "write [...value]",
  Promise: "await it",
  Error: "write value.message",
  RegExp: "write String(value)",
};

/** JSON text for a value. All that `JSON.stringify` would drop or alter is one error, which names the places under `name`. */
export function encode(root: unknown, name: string): string {
  const path: (string | number)[] = [];
  const ancestors = new Set<object>();
  /** The items of a list mostly fail alike, so they share an entry. */
  const problems = new Map<string, { place: string; what: string; advice: string; others: number }>();

  function refuse(what: string, advice: string): string {
    const key = JSON.stringify([path.map((step) => (typeof step === "number" ? 0 : step)), what]);
    const known = problems.get(key);
    if (known) known.others++;
    else problems.set(key, { place: name + path.map(member).join(""), what, advice, others: 0 });
    return "";
  }

  function writeAt(key: string | number, value: unknown): string {
    path.push(key);
    const text = write(value);
    path.pop();
    return text;
  }

  function writeObject(value: object): string {
    if (Array.isArray(value)) return `[${Array.from(value, (item, index) => writeAt(index, item)).join(",")}]`;
    if (ArrayBuffer.isView(value)) return refuse("binary data", 'write Buffer.from(value).toString("base64")');
    if (value instanceof Date && Number.isNaN(value.getTime())) return refuse("an invalid Date", "write null");
    if ("toJSON" in value && typeof value.toJSON === "function") return write(value.toJSON());
    const kind = Object.prototype.toString.call(value).slice("[object ".length, -1);
    if (kind !== "Object") return refuse(`of type ${kind}`, ADVICE[kind] ?? "write an object, array, string or number");
    const members = Object.entries(value).map(([key, inner]) => `${JSON.stringify(key)}:${writeAt(key, inner)}`);
    return `{${members.join(",")}}`;
  }

  function write(value: unknown): string {
    if (typeof value === "bigint") return String(value);
    if (typeof value === "function" || typeof value === "symbol") return refuse(`a ${typeof value}`, "leave it out");
    if (value === undefined || (typeof value === "number" && !Number.isFinite(value)))
      return refuse(String(value), "write null");
    if (typeof value !== "object" || value === null) return JSON.stringify(value);
    if (ancestors.has(value)) return refuse("a circular reference", "leave it out");
    ancestors.add(value);
    const text = writeObject(value);
    ancestors.delete(value);
    return text;
  }

  const text = write(root);
  if (problems.size === 0) return text;
  const lines = [...problems.values()]
    .slice(0, PROBLEMS_NAMED)
    .map(
      ({ place, what, advice, others }) =>
        `${place}${others > 0 ? ` (and ${others} like it)` : ""} is ${what}, which JSON cannot hold: ${advice}`,
    );
  if (problems.size > PROBLEMS_NAMED) lines.push(`and ${problems.size - PROBLEMS_NAMED} more`);
  throw new TypeError(lines.join("; "));
}
