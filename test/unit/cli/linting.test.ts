import { join } from "node:path";
import { describe, expect, it } from "vitest";
import { formatFinding } from "../../../operator/manifests/findings.ts";
import { lintManifests } from "../../../operator/manifests/lint.ts";
import { loadManifests } from "../../../operator/manifests/load.ts";
import { manifest, sh, useFolders } from "./files.ts";

const folderOf = useFolders();
const head = (kind: string, name = "a") =>
  `apiVersion: baton.dev/v1alpha1\nkind: ${kind}\nmetadata: {name: ${name}}\nspec:\n`;
const library = manifest("Library", "tools", { services: { build: sh("true", { params: { target: {} } }) } });

async function lint(files: Parameters<typeof folderOf>[0], path = ".") {
  const folder = folderOf(files);
  const findings = lintManifests(await loadManifests([join(folder, path)]));
  return findings.map((finding) => formatFinding(finding).replaceAll(`${folder}/`, ""));
}

describe("loading", () => {
  it("takes the manifests of a folder that also holds scripts, data and other kinds", async () => {
    const folder = folderOf({
      "a.yaml": `${head("Library")}  services:\n    one: {script: {language: sh, file: scripts/one.sh}}\n`,
      "scripts/one.sh": "\ufeffecho a\r\necho b\r\n",
      "tsconfig.json": "// a comment\n{}",
      "data.yaml": "- 1\n",
      "argo.yml": { apiVersion: "argoproj.io/v1alpha1", kind: "Workflow", metadata: { name: "theirs" } },
      "notes.txt": "kind: none",
    });
    const { manifests, foreign, findings } = await loadManifests([folder, join(folder, "a.yaml")]);
    expect(findings).toEqual([]);
    expect(manifests.map(({ object }) => object.spec)).toEqual([{ services: { one: sh("echo a\necho b\n") } }]);
    expect(foreign.map(({ object }) => object.apiVersion)).toEqual(["argoproj.io/v1alpha1"]);
  });

  it("inlines a file in each service that shares it through an anchor, in a Schedule too", async () => {
    const services = "    services:\n      one: &s {script: {language: sh, file: s.sh}}\n      two: *s\n";
    const text = `${head("Schedule")}  cron: "@daily"\n  workflow:\n    chain: [{service: two}]\n${services}`;
    const { manifests } = await loadManifests([folderOf({ "a.yaml": text, "s.sh": "true" })]);
    expect(manifests[0]?.object.spec).toMatchObject({ workflow: { services: { one: sh("true"), two: sh("true") } } });
  });

  it("unwraps Lists, and accepts what kubectl get printed", async () => {
    const exported = { ...library, metadata: { name: "tools", uid: "1", creationTimestamp: null }, status: {} };
    const { manifests, findings } = await loadManifests([
      folderOf({ "a.json": { apiVersion: "v1", kind: "List", items: [exported] } }),
    ]);
    expect([findings, manifests.map(({ object }) => object.kind)]).toEqual([[], ["Library"]]);
  });

  it("drops an empty field as the API server does, but keeps a null value", async () => {
    const text = `${head("Task")}  libraries:\n  args: {x: null}\n  service: one\n`;
    const { manifests } = await loadManifests([folderOf({ "a.yaml": text })]);
    expect(manifests[0]?.object.spec).toEqual({ args: { x: null }, service: "one" });
  });
});

describe("lint", () => {
  it("passes the hello example", async () => {
    expect(lintManifests(await loadManifests(["examples/hello.yaml"]))).toEqual([]);
  });

  it("reports every fault of shape in one go, in the order of lines", async () => {
    const text = `${head("Workflow")}  args: {big: 18446744073709551616}\n  chain:\n    - servce: a\n  services:\n    a:\n      script: {language: sh, file: gone.sh}\n`;
    expect(await lint({ "a.yaml": text })).toEqual([
      expect.stringMatching(/^a.yaml:5:10: spec.args.big: .*past 64 bits/),
      'a.yaml:7:7: spec.chain[0].servce: unknown field "servce"; did you mean "service"?',
      "a.yaml:10:30: spec.services.a.script.file: cannot read gone.sh: no such file or folder",
    ]);
  });

  it("places a Schedule's problems under its template", async () => {
    const text = `${head("Schedule")}  cron: "@daily"\n  workflow:\n    libraries: [tools]\n    chain:\n      - service: build\n`;
    expect(await lint({ "a.yaml": text, "b.json": library })).toEqual([
      'a.yaml:9:9: spec.workflow.chain[0]: build is missing the argument "target"',
    ]);
  });

  it("places a Library's problems in its own file, once, whether or not a run calls them", async () => {
    const services = `  services:\n    all:\n      chain: [{service: build}]\n    idle:\n      params: {size: {type: integer, default: big}}\n      chain: [{service: biuld}, {service: elsewhere}, {service: $orig}]\n`;
    const run = manifest("Workflow", "run", { libraries: ["tools", "more"], chain: [{ service: "all" }] });
    expect(await lint({ "more.yaml": head("Library", "more") + services, "b.json": library, "run.json": run })).toEqual(
      [
        'more.yaml:7:15: spec.services.all.chain[0]: build is missing the argument "target"',
        expect.stringMatching(/^more.yaml:9:38: spec.services.idle.params.size.default: .*integer/),
        expect.stringMatching(/^more.yaml:10:16: spec.*did you mean "build"/),
        expect.stringMatching(/^more.yaml:10:34: warning: .*"elsewhere"/),
      ],
    );
  });

  it("only warns of a Library that may be on the cluster", async () => {
    const text = `${head("Workflow")}  libraries: [remote]\n  chain: [{service: any}]\n`;
    expect(await lint({ "a.yaml": text })).toEqual([expect.stringMatching(/^a.yaml:5:15: warning: .*"remote"/)]);
  });

  it.each([
    ["a mistyped group", head("Library").replace("baton", "batn").concat("  services: {}"), /1:1: apiVersion: must be/],
    ["a label that is a number", `${head("Library", "a, labels: {v: 1}")}  services: {}`, /3:30: metadata.labels.v/],
    ["a bad cron line", `${head("Schedule")}  cron: 61 * * * *\n  workflow: {chain: [{service: a}]}`, /5:3: spec.cron/],
    ["a list of objects", "- kind: Workflow", /1:1: .*separate objects with ---/],
    ["an empty file", "", /there is no Workflow/],
    ["only other kinds", "apiVersion: v1\nkind: Secret", /only v1 Secret/],
  ])("refuses %s", async (_, text, expected) => {
    expect(await lint({ "a.yaml": text }, "a.yaml")).toEqual([expect.stringMatching(expected)]);
  });

  it("refuses an object that etcd would, though each of its parts is within the limits", async () => {
    const services = Object.fromEntries([..."abcde"].map((name) => [name, sh(`#${"x".repeat(360_000)}`)]));
    expect(await lint({ "a.json": manifest("Library", "big", { services }) })).toEqual([
      expect.stringMatching(/^a.json:7:3: spec: 1,800,\d+ bytes are over the limit of 1,550,000 for one object/),
    ]);
  });

  it("refuses two different objects of one name, and a file that is not there", async () => {
    const other = { ...library, spec: { services: {} } };
    expect(await lint({ "a.json": library, "b.json": other })).toEqual([
      'b.json:5:5: another Library "tools" is at a.json:1:1',
    ]);
    expect(await lint({}, "gone.yaml")).toEqual(["gone.yaml: no such file or folder"]);
  });
});
