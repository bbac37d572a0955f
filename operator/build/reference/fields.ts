// Turns a CRD's schema into the rows of the field reference.
import type { Schema } from "../../api/crd/structural.ts";
import { DURATION_PATTERN } from "../../api/duration.ts";
import { code } from "./markdown.ts";

/** The objects that have a section of their own, by the fields that hold them. Others are listed as `outer.inner`. */
const SECTIONS: Record<string, string[]> = {
  Workflow: ["workflow"],
  Step: ["chain", "finally", "steps"],
  Service: ["services"],
  Param: ["params"],
  Result: ["results"],
  Retry: ["retry"],
  Approval: ["approval"],
  Decision: ["decision"],
  Pod: ["pod"],
  Cause: ["cause"],
  Attempt: ["attempts"],
  Lineage: ["lineage"],
  ValueRef: ["inputs", "bag", "outputs", "stepsRef"],
};

type FieldSchema = Schema & { enum?: string[]; pattern?: string };
export type Row = [field: string, type: string, description: string];

function scalarType({ type = "any", enum: choices, pattern, format, minimum = 0, maximum }: FieldSchema): string {
  if (choices) return choices.map(code).join(", ");
  if (pattern === DURATION_PATTERN.source) return "duration";
  if (format === "date-time") return "time";
  return maximum === undefined ? type : `${type}, ${minimum} to ${maximum}`;
}

/** Lists fields, and remembers the objects with a section of their own that it meets on the way. */
export class FieldLister {
  readonly #met = new Map<string, Schema>();

  rows(object: Schema, prefix = ""): Row[] {
    return Object.entries(object.properties ?? {}).flatMap(([name, field]): Row[] => {
      if (!field.description) throw new Error(`The field ${prefix}${name} needs a description`);
      const { type, inner } = this.#describe(name, field, prefix + name);
      const required = object.required?.includes(name) ? " (required)" : "";
      return [[code(prefix + name), type + required, field.description], ...inner];
    });
  }

  /** The rows of each object that was met, or that those objects hold in turn. */
  sections(): [title: string, rows: Row[]][] {
    const rows = new Map<string, Row[]>();
    // A Map's iterator also visits the entries that are added meanwhile.
    for (const [title, object] of this.#met) rows.set(title, this.rows(object));
    const order = Object.keys(SECTIONS);
    return [...rows].sort(([a], [b]) => order.indexOf(a) - order.indexOf(b));
  }

  #describe(name: string, schema: Schema, path: string): { type: string; inner: Row[] } {
    if (schema.title) return { type: schema.title, inner: [] };
    const member = schema.items ?? schema.additionalProperties;
    if (member) {
      const { type, inner } = this.#describe(name, member, path + (schema.items ? "[]" : ".NAME"));
      return { type: `${schema.items ? "list" : "map"} of ${type}`, inner };
    }
    const title = schema.properties && Object.keys(SECTIONS).find((key) => SECTIONS[key]?.includes(name));
    if (!title) return { type: scalarType(schema), inner: this.rows(schema, `${path}.`) };
    // One use may add fields to another, as a service's params do to an approval's. The section lists the fuller.
    const fields = (object: Schema): string[] => Object.keys(object.properties ?? {});
    const [fewer = schema, more = schema] = [this.#met.get(title) ?? schema, schema].sort(
      (a, b) => fields(a).length - fields(b).length,
    );
    this.#met.set(title, more);
    if (!fields(fewer).every((field) => fields(more).includes(field))) {
      throw new Error(`The field ${path} is not a ${title}, though its name says so`);
    }
    return { type: `[${title}](#${title.toLowerCase()})`, inner: [] };
  }
}
