import { mkdtempSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { load } from "js-yaml";
import { describe, expect, onTestFinished, test } from "vitest";
import { customResourceDefinitions } from "../../operator/api/crd/definitions.ts";
import { at } from "../../operator/api/crd/structural.ts";
import { chartOnlyValues } from "../../operator/build/chart-values.ts";
import { settingsSchema } from "../../operator/settings/settings.ts";
import { ROOT, start } from "../support/commands.ts";

const definitions = customResourceDefinitions();
const versionOf = (definition) => definition.spec.versions[0];
const schemaOf = (kind) => versionOf(definitions.find(({ spec }) => spec.names.kind === kind)).schema.openAPIV3Schema;

function* nodesOf(schema, path = "") {
  yield [path, schema];
  for (const [name, child] of Object.entries(schema.properties ?? {})) yield* nodesOf(child, `${path}.${name}`);
  const member = schema.items ?? schema.additionalProperties;
  if (member) yield* nodesOf(member, `${path}.*`);
}

const KEYWORDS = new Set(
  `type title description format enum pattern nullable required properties additionalProperties items
  minimum maximum minLength maxLength minItems maxItems maxProperties`.split(/\s+/),
);

describe.each(definitions.map((definition) => [definition.spec.names.kind, definition]))("the %s CRD", (kind, crd) => {
  const pathsWhere = (faulty) =>
    [...nodesOf(schemaOf(kind))].filter(([path, node]) => faulty(node, path)).map(([path]) => path);
  const isOpaque = (node) => node["x-kubernetes-preserve-unknown-fields"];

  test("is structural", () => {
    const isKnown = (keyword) => KEYWORDS.has(keyword) || keyword.startsWith("x-kubernetes-");
    expect(pathsWhere((node) => !Object.keys(node).every(isKnown))).toEqual([]);
    expect(pathsWhere((node) => !node.type && !isOpaque(node))).toEqual([]);
    expect(pathsWhere((node) => node.properties && "additionalProperties" in node)).toEqual([]);
    expect(pathsWhere((node) => node.type === "array" && !node.items)).toEqual([]);
  });

  test("has no schema below a value, where it would prune nulls", () => {
    expect(pathsWhere((node) => isOpaque(node) && (node.properties || node.additionalProperties))).toEqual([]);
  });

  test("describes every field and explains every rule", () => {
    expect(pathsWhere((node, path) => !node.description && !/\.(\*|metadata)$/.test(path))).toEqual([]);
    expect(pathsWhere((node) => node["x-kubernetes-validations"]?.some((rule) => !rule.message))).toEqual([]);
  });

  test("prints only fields that it has", () => {
    const paths = versionOf(crd).additionalPrinterColumns.map(({ jsonPath }) =>
      jsonPath.slice(1).replace(/\[.*\]/, ".*"),
    );
    for (const path of paths.filter((path) => !path.startsWith("metadata"))) {
      expect(at(schemaOf(kind), path).type).toBeDefined();
    }
  });

  test("takes less than half of the annotation that kubectl apply keeps it in", () => {
    expect(Buffer.byteLength(JSON.stringify(crd))).toBeLessThan(128 * 1024);
  });
});

test("every kind but Library has a status subresource", () => {
  const without = definitions.filter((definition) => !versionOf(definition).subresources?.status);
  expect(without.map(({ spec }) => spec.names.kind)).toEqual(["Library"]);
});

test("the drift check names files that are edited, missing or left over, and generating mends them", async () => {
  const root = mkdtempSync(join(tmpdir(), "baton-generated-"));
  onTestFinished(() => rmSync(root, { recursive: true }));
  const generate = (...flags) => start(process.execPath, ["operator/build/generate.ts", root, ...flags]).ended;
  await generate();
  writeFileSync(`${root}/crds/tasks.yaml`, "edited");
  writeFileSync(`${root}/crds/old.yaml`, "left over");
  rmSync(`${root}/charts/baton/values.schema.json`);

  const { code, stderr } = await generate("--check");
  expect(code).toBe(1);
  expect(stderr.match(/^\S+/gm).sort()).toEqual([
    "charts/baton/values.schema.json",
    "crds/old.yaml",
    "crds/tasks.yaml",
  ]);
  await generate();
  expect(await generate("--check")).toMatchObject({ code: 0, stderr: "" });
});

test("the chart's default values are the operator's own defaults", () => {
  const values = Object.entries(load(readFileSync(`${ROOT}charts/baton/values.yaml`, "utf8")));
  const settings = Object.fromEntries(values.filter(([key]) => !(key in chartOnlyValues.shape)));
  expect(settingsSchema.parse(settings)).toEqual(settingsSchema.parse({}));
});
