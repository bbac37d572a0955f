import * as z from "zod";

/** A CEL rule that the API server evaluates. */
export interface Rule {
  rule: string;
  message?: string;
  fieldPath?: string;
}

/** An OpenAPI schema in the restricted form that Kubernetes calls structural. */
export interface Schema {
  type?: string;
  title?: string;
  description?: string;
  format?: string;
  minimum?: number;
  maximum?: number;
  maxItems?: number;
  maxProperties?: number;
  required?: string[];
  properties?: Record<string, Schema>;
  additionalProperties?: Schema;
  items?: Schema;
  anyOf?: Schema[];
  "x-kubernetes-preserve-unknown-fields"?: true;
  "x-kubernetes-list-type"?: "set" | "map";
  "x-kubernetes-map-type"?: "atomic";
  "x-kubernetes-validations"?: Rule[];
}

const INT32_MAX = 2 ** 31 - 1;

/** zod writes an integer's width as bounds, and Kubernetes as a format. */
function nameIntegerWidth(schema: Schema): void {
  const { minimum = 0, maximum = Number.MAX_SAFE_INTEGER } = schema;
  schema.format = maximum > INT32_MAX ? "int64" : "int32";
  if (minimum < -INT32_MAX) delete schema.minimum;
  if (maximum >= INT32_MAX) delete schema.maximum;
}

/** A field that may be `{$from}` has no one type. Its title names the type, which the reference shows too. */
function leaveUntyped(schema: Schema, written: Schema): void {
  delete schema.anyOf;
  const nameOf = (field: Schema): string => {
    const { type = "any", items, additionalProperties, anyOf, enum: choices } = field as Schema & { enum?: string[] };
    const member = items ?? (field["x-kubernetes-preserve-unknown-fields"] ? undefined : additionalProperties);
    if (anyOf?.[0]) return nameOf(anyOf[0]);
    if (member) return `${items ? "list" : "map"} of ${nameOf(member)}`;
    return choices?.map((choice) => `\`${choice}\``).join(", ") ?? type;
  };
  schema.title = `${nameOf(written)}, or \`$from\``;
}

function makeStructural(schema: Schema): Schema {
  if (schema.anyOf?.[0]) leaveUntyped(schema, schema.anyOf[0]);
  // Closed objects are the API server's default. Below an opaque one, even an empty schema would prune nulls.
  if (schema.properties || schema["x-kubernetes-preserve-unknown-fields"]) delete schema.additionalProperties;
  if (schema.type === "integer") nameIntegerWidth(schema);
  for (const child of [...Object.values(schema.properties ?? {}), schema.additionalProperties, schema.items]) {
    if (child) makeStructural(child);
  }
  return schema;
}

export function structuralSchema(source: z.ZodType): Schema {
  // The round trip gives each place a copy of its own, so a rule added to one does not appear in another.
  return makeStructural(JSON.parse(JSON.stringify(z.toJSONSchema(source, { target: "openapi-3.0", io: "input" }))));
}

/** The schema at a dotted path, where `*` is any item of a list or value of a map. */
export function at(schema: Schema, path: string): Schema {
  return path.split(".").reduce((parent, name) => {
    const child = name === "*" ? (parent.items ?? parent.additionalProperties) : parent.properties?.[name];
    if (!child) throw new Error(`The schema has no "${name}" on the way to ${path}`);
    return child;
  }, schema);
}

export function addRules(schema: Schema, ...rules: Rule[]): void {
  schema["x-kubernetes-validations"] = [...(schema["x-kubernetes-validations"] ?? []), ...rules];
}
