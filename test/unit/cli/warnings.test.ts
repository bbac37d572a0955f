import { globSync, readFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { expect, it } from "vitest";
import { WARNING_CODES } from "../../../operator/engine/warnings/warning.ts";
import { formatFinding } from "../../../operator/manifests/findings.ts";
import { lintManifests } from "../../../operator/manifests/lint.ts";
import { loadManifests } from "../../../operator/manifests/load.ts";
import { parseDocuments } from "../../../operator/manifests/read.ts";
import { manifest, sh, useFolders } from "./files.ts";

const folderOf = useFolders();
const lintPaths = async (...paths: string[]) => lintManifests(await loadManifests(paths)).map(formatFinding);

async function lint(files: object) {
  const folder = folderOf(files);
  return (await lintPaths(folder)).map((line) => line.replace(join(folder, "/"), ""));
}

const sections = readFileSync("docs/reference/warnings.md", "utf8").split(/^## /m).slice(1);

it.for(WARNING_CODES)("the manual's example of %s gives that warning, and its cure none", async (code) => {
  const blocks = sections.find((text) => text.startsWith(`${code}\n`)).matchAll(/```yaml\n(.*?)```/gs);
  const [trap, cure] = [...blocks].map(([, text]) => parseDocuments("f", text).documents[0].value);
  const cured = { ...trap, ...cure, services: { ...trap.services, ...cure.services } };
  expect(await lint({ "w.json": manifest("Workflow", "w", trap) })).toEqual([
    expect.stringMatching(new RegExp(`^w.json:\\d+:\\d+: warning: .* \\[${code}\\]$`)),
  ]);
  expect(await lint({ "w.json": manifest("Workflow", "w", cured) })).toEqual([]);
});

it("the examples have no warnings", async () => {
  const files = globSync("examples/**/*.yaml").filter((file) => /^apiVersion: baton/m.test(readFileSync(file, "utf8")));
  expect(new Set(files.map(dirname)).size).toBeGreaterThan(2);
  expect(await lintPaths(...files)).toEqual([]);
});

it("places a Schedule's warnings in its template, and a Library's in its own file, once", async () => {
  const schedule = `apiVersion: baton.dev/v1alpha1
kind: Schedule
metadata: {name: nightly}
spec:
  cron: "@daily"
  workflow:
    libraries: [tools]
    chain:
      - {service: called, args: {limit: null}}
`;
  const library = manifest("Library", "tools", { services: { called: sh("a; b"), spare: sh("c; d") } });
  expect(await lint({ "s.yaml": schedule, "tools.json": library })).toEqual([
    expect.stringMatching(/^s.yaml:9:34: warning: spec.workflow.chain\[0\].args.limit: .*dropped-null/),
    expect.stringMatching(/^s.yaml:9:34: warning: spec.workflow.chain\[0\].args.limit: .*unread-arg/),
    expect.stringMatching(/^tools.json:12:11: warning: spec.services.called.script.source: if `a` fails/),
    expect.stringMatching(/^tools.json:18:11: warning: spec.services.spare.script.source: if `c` fails/),
  ]);
});

it("does not call an arg unread that a plugin on the cluster may read", async () => {
  const spec = { plugins: ["remote"], args: { x: 1 }, chain: [{ service: "one" }], services: { one: sh("true") } };
  expect(await lint({ "w.json": manifest("Workflow", "w", spec) })).toEqual([expect.stringContaining('"remote"')]);
});
