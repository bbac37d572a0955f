import {
  COLLECTION_STYLE,
  EVENT_ID,
  type Event,
  getScalarValue,
  type MappingEvent,
  parseEvents,
  SCALAR_STYLE,
  type ScalarEvent,
  YAMLException,
} from "js-yaml";
import { isJsonObject, type Json, jsonType } from "../api/json.ts";
import { formatCount } from "../api/limits.ts";
import { Unreadable } from "./findings.ts";
import { plainScalar } from "./scalars.ts";
import { explainSyntax } from "./syntax-hints.ts";

/** Several times what the API server would store. */
export const EXPANDED_CHARACTERS = 16_000_000;
const NESTING = 200;

/** A value, and where it and its parts were written. An alias shares its anchor's parts. */
export interface YamlNode {
  value: Json;
  /** For a mapping's entry, the offset of its key. */
  offset: number;
  parts?: Map<string | number, YamlNode>;
  /** About how long it is as JSON, and how deep, with aliases expanded. */
  size: number;
  depth: number;
}

/** The text is not YAML 1.2. */
export class Malformed extends Unreadable {}

/** Reports a fault that leaves the rest of the document readable. */
type Complain = (offset: number, message: string) => void;

const TYPE_OF_TAG = new Map([
  ["int", ["integer"]],
  ["float", ["number", "integer"]],
  ["bool", ["boolean"]],
  ["null", ["null"]],
]);

/** js-yaml's own constructor keeps no positions and does not bound what aliases expand to. */
class Composer {
  readonly #text: string;
  readonly #events: Event[];
  readonly #complain: Complain;
  readonly #anchors = new Map<string, YamlNode>();
  #at = 0;
  /** An empty scalar has no position, so it takes the last one seen. */
  #offset = 0;

  constructor(text: string, complain: Complain) {
    this.#text = text;
    this.#events = parseEvents(text, { maxDepth: NESTING });
    this.#complain = complain;
  }

  documents(): YamlNode[] {
    const documents: YamlNode[] = [];
    while (this.#at < this.#events.length) {
      this.#at++;
      this.#anchors.clear();
      while (!this.#closes()) documents.push(this.#node());
    }
    if (documents.length > 1)
      this.#collection(
        documents.map(({ value }) => value),
        0,
        new Map(documents.entries()),
      );
    return documents;
  }

  #closes(): boolean {
    const closes = this.#events[this.#at]?.type === EVENT_ID.POP;
    if (closes) this.#at++;
    return closes;
  }

  #node(): YamlNode {
    const event = this.#events[this.#at++] as Exclude<Event, { type: typeof EVENT_ID.POP | typeof EVENT_ID.DOCUMENT }>;
    const anchor = event.anchorStart < 0 ? undefined : this.#text.slice(event.anchorStart, event.anchorEnd);
    if (event.type === EVENT_ID.ALIAS) {
      const target = this.#anchors.get(anchor ?? "");
      const offset = event.anchorStart - 1;
      if (!target)
        throw new Unreadable(`no anchor &${anchor} ends before this alias; quote text that starts with *`, offset);
      return { ...target, offset };
    }
    let node: YamlNode;
    if (event.type === EVENT_ID.SCALAR) node = this.#scalar(event);
    else if (event.type === EVENT_ID.SEQUENCE) node = this.#sequence(event.start);
    else node = this.#textWithColon(event) ?? this.#mapping(event.start);
    if (anchor !== undefined) this.#anchors.set(anchor, node);
    return node;
  }

  #scalar(event: ScalarEvent): YamlNode {
    const quoted = event.style === SCALAR_STYLE.SINGLE_QUOTED || event.style === SCALAR_STYLE.DOUBLE_QUOTED;
    if (event.valueStart >= 0) this.#offset = event.valueStart - (quoted ? 1 : 0);
    const text = getScalarValue(this.#text, event);
    const tag = event.tagStart < 0 ? undefined : this.#text.slice(event.tagStart, event.tagEnd).replace(/^!!/, "");
    const types = TYPE_OF_TAG.get(tag ?? "");
    let value = types || (tag === undefined && event.style === SCALAR_STYLE.PLAIN) ? plainScalar(text) : text;
    if (tag === "binary") value = Buffer.from(text, "base64").toString();
    if (types && !types.includes(jsonType(value))) this.#complain(this.#offset, `"${text}" is not a valid !!${tag}`);
    if (Number.isNaN(value)) this.#complain(this.#offset, `JSON has no number ${text}; quote it to pass it as text`);
    return { value, offset: this.#offset, size: text.length + 3, depth: 0 };
  }

  /** In `[echo, Done:]` YAML 1.2 sees a key with no value, and kubectl sees text. */
  #textWithColon({ start, style }: MappingEvent): YamlNode | undefined {
    const key = this.#events[this.#at];
    if (style !== COLLECTION_STYLE.FLOW || key?.type !== EVENT_ID.SCALAR || key.valueStart !== start) return undefined;
    if (!/^:[,\]]/.test(this.#text.slice(key.valueEnd, key.valueEnd + 2))) return undefined;
    // The key, the empty value and the mapping's end.
    this.#at += 3;
    const value = `${getScalarValue(this.#text, key)}:`;
    return { value, offset: start, size: value.length + 3, depth: 0 };
  }

  #sequence(offset: number): YamlNode {
    const items: YamlNode[] = [];
    while (!this.#closes()) items.push(this.#node());
    return this.#collection(
      items.map(({ value }) => value),
      offset,
      new Map(items.entries()),
    );
  }

  #mapping(offset: number): YamlNode {
    const parts = new Map<string, YamlNode>();
    const written = new Set<string>();
    while (!this.#closes()) {
      const key = this.#node();
      const node = this.#node();
      if (key.value === "<<" && this.#text[key.offset] === "<")
        this.#merge(parts, { ...node, offset: key.offset }, written);
      else {
        const name = this.#keyName(key);
        if (written.has(name)) this.#complain(key.offset, `the key "${name}" is written twice in this mapping`);
        written.add(name);
        parts.set(name, { ...node, offset: key.offset, size: node.size + key.size });
      }
    }
    return this.#collection(Object.fromEntries([...parts].map(([name, { value }]) => [name, value])), offset, parts);
  }

  #keyName({ value, offset, parts }: YamlNode): string {
    if (parts)
      throw new Unreadable("a key must be text, not a list or mapping; quote text that starts with {{", offset);
    if (typeof value === "string") return value;
    if (value !== null && typeof value !== "boolean") return JSON.stringify(value);
    const word = /^[\w~]*/.exec(this.#text.slice(offset, offset + 6))?.[0] ?? "";
    if (value === null) this.#complain(offset, `YAML reads the key "${word}" as null; put it in quotes`);
    else if (word !== String(value)) {
      this.#complain(
        offset,
        `YAML reads the key ${word} as the boolean ${value}, and so would kubectl; write "${word}" in quotes`,
      );
    }
    return word;
  }

  #merge(into: Map<string, YamlNode>, node: YamlNode, written: ReadonlySet<string>): void {
    const sources = Array.isArray(node.value) ? [...(node.parts?.values() ?? [])] : [node];
    for (const source of sources.reverse()) {
      if (!isJsonObject(source.value)) throw new Unreadable("<< takes a mapping or a list of mappings", node.offset);
      for (const [name, part] of source.parts as Map<string, YamlNode>) {
        // The YAML specification keeps the earlier key, and kubectl does not.
        if (written.has(name))
          this.#complain(node.offset, `kubectl would let << replace "${name}" above it; put << first`);
        into.set(name, part);
      }
    }
  }

  #collection(value: Json, offset: number, parts: Map<string | number, YamlNode>): YamlNode {
    let [size, depth] = [2, 1];
    for (const part of parts.values()) [size, depth] = [size + part.size, Math.max(depth, part.depth + 1)];
    if (size > EXPANDED_CHARACTERS) {
      throw new Unreadable(
        `with its aliases expanded, this is over ${formatCount(EXPANDED_CHARACTERS)} characters`,
        offset,
      );
    }
    if (depth > NESTING)
      throw new Unreadable(`with its aliases expanded, this nests over ${NESTING} levels deep`, offset);
    return { value, offset, parts, size, depth };
  }
}

/** The documents of strict YAML or JSON text, with the values that kubectl gives them. Throws Unreadable. */
export function parseYaml(text: string, complain: Complain): YamlNode[] {
  try {
    return new Composer(text, complain).documents();
  } catch (error) {
    if (!(error instanceof YAMLException)) throw error;
    const { message, offset } = explainSyntax(text, error.mark?.position ?? 0, error.reason);
    throw new Malformed(message, offset);
  }
}
