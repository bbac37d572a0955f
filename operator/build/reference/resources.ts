import { customResourceDefinitions } from "../../api/crd/definitions.ts";
import { at, type Schema } from "../../api/crd/structural.ts";
import { GROUP, VERSION } from "../../api/names.ts";
import { FieldLister, type Row } from "./fields.ts";
import { code, fenced, page, table } from "./markdown.ts";

interface KindSchema {
  kind: string;
  shortName: string;
  schema: Schema;
}

const RUN_KINDS = ["Workflow", "Chain", "Task"];

const EXAMPLE_SPECS: Record<string, string[]> = {
  Workflow: ["libraries: [words]", "args: {name: Li}", "chain: [{service: greet}]"],
  Chain: ["libraries: [words]", "steps: [{service: greet, args: {name: Li}}]"],
  Task: ["libraries: [words]", "service: greet", "args: {name: Li}"],
  Library: [
    "services:",
    "  greet:",
    "    params: {name: {type: string}}",
    "    returns: [greeting]",
    `    script: {language: python, source: "def main(name): return f'Hello {name}!'"}`,
  ],
  Schedule: [
    'cron: "30 2 * * *"',
    "workflow:",
    "  libraries: [words]",
    "  chain: [{service: greet, args: {name: Li}}]",
  ],
  Trigger: [
    "auth: Bearer",
    "secret: {name: greet-token}",
    "args: {name: body.name}",
    "workflow:",
    "  libraries: [words]",
    "  chain: [{service: greet}]",
  ],
};

const INTRODUCTIONS: Record<string, string> = {
  Step: "One entry of a chain. It has exactly one of `service`, `parallel` and `approval`.",
  Service: "What a step calls. It has exactly one body: `script`, `container`, `chain` or `builtin`.",
  Param: "A parameter of a service or an approval. It is required unless it has a `default` or is `optional`.",
  Retry: "See [Retry, time out and clean up](../how-to/failures.md).",
  Approval: "See [Wait for a person's approval](../how-to/approvals.md).",
  Decision: "The answer to an approval. `baton approve` writes it.",
  Pod: "Settings of a service's pod. See [Give a service Secrets, resources and volumes](../how-to/pods.md).",
  Cause: "The call where a failure began.",
  Attempt: "One try at running a Task.",
  Lineage: "An object's place in its run. Only the operator writes it.",
  ValueRef: "Where a value is stored, and where it came from. Only the operator writes it.",
};

function kindSchemas(): KindSchema[] {
  return customResourceDefinitions().map(({ spec: { names, versions } }) => ({
    kind: names.kind,
    shortName: names.shortNames.join(),
    schema: versions[0].schema.openAPIV3Schema,
  }));
}

function example(kind: string): string {
  const name = kind === "Library" ? "words" : `greet-${kind.toLowerCase()}`;
  const head = [`# ${name}.yaml`, `apiVersion: ${GROUP}/${VERSION}`, `kind: ${kind}`, `metadata: {name: ${name}}`];
  return fenced("yaml", [...head, "spec:", ...(EXAMPLE_SPECS[kind] ?? []).map((line) => `  ${line}`)].join("\n"));
}

const fieldTable = (heading: string, rows: Row[]): string => table([heading, "Type", "Means"], rows);
const includes = (rows: Row[], row: Row): boolean => rows.some((other) => other.join() === row.join());

export function resourcesPage(): string {
  const kinds = kindSchemas();
  const lister = new FieldLister();
  const rowsOf = (schema: Schema, part: string): Row[] =>
    schema.properties?.[part] ? lister.rows(at(schema, part)) : [];
  const sharedByRuns = (part: string): Row[] =>
    kinds
      .filter(({ kind }) => RUN_KINDS.includes(kind))
      .map(({ schema }) => rowsOf(schema, part))
      .reduce((shared, rows) => shared.filter((row) => includes(rows, row)));
  const shared = { spec: sharedByRuns("spec"), status: sharedByRuns("status") };

  const kindSections = kinds.flatMap(({ kind, schema }) => {
    const isRun = RUN_KINDS.includes(kind);
    const own = (part: keyof typeof shared): Row[] =>
      rowsOf(schema, part).filter((row) => !(isRun && includes(shared[part], row)));
    return [
      `## ${kind}`,
      example(kind),
      isRun
        ? "It has the [spec](#spec-of-every-run) and the [status](#status-of-every-run) of every run, and these fields."
        : "",
      fieldTable("In `spec`", own("spec")),
      fieldTable("In `status`", own("status")),
    ];
  });
  const objectSections = lister
    .sections()
    .filter(([title]) => !kinds.some(({ kind }) => kind === title))
    .flatMap(([title, rows]) => [`## ${title}`, INTRODUCTIONS[title] ?? "", fieldTable("Field", rows)]);

  return page("operator/api/schema", [
    "# Resources",
    "Every field of Baton's kinds. `kubectl explain bwf.spec` prints the same descriptions.",
    table(
      ["Kind", "Short name", "Is"],
      kinds.map(({ kind, shortName, schema }) => [
        `[${kind}](#${kind.toLowerCase()})`,
        code(shortName),
        schema.description ?? "",
      ]),
    ),
    "Most of a manifest is [steps](#step) and [services](#service). A duration is written `500ms`, `30s`, `1h30m` or `7d`.\n" +
      "A required field inside an object is needed only if that object is there. [Limits](../limits.md) has the sizes.",
    ...kindSections,
    "## Spec of every run",
    fieldTable("In `spec`", shared.spec),
    "## Status of every run",
    fieldTable("In `status`", shared.status),
    ...objectSections,
  ]);
}
