import { join } from "node:path";
import { expect, test } from "vitest";
import { formatFinding } from "../../../operator/manifests/findings.ts";
import { lintManifests } from "../../../operator/manifests/lint.ts";
import { loadManifests, rootsIn } from "../../../operator/manifests/load.ts";
import { manifest, useFolders } from "../cli/files.ts";

const folderOf = useFolders();
const greet = { params: { name: { type: "string" } }, returns: ["name"], script: { language: "sh", file: "greet.sh" } };
const workflow = { chain: [{ service: "greet" }], finally: [{ service: "greet" }], services: { greet } };

async function lint(changes, name = "hook") {
  const spec = { auth: "Bearer", secret: { name: "token" }, args: { name: "body.name" }, workflow, ...changes };
  const folder = folderOf({ "a.json": manifest("Trigger", name, spec), "greet.sh": "true" });
  const loaded = await loadManifests([join(folder, "a.json")]);
  expect(rootsIn(loaded)).toEqual([]);
  return lintManifests(loaded).map(formatFinding);
}

test("a Trigger's runs are checked with the args that a delivery will give them", async () => {
  expect(await lint({})).toEqual([]);
  expect(await lint({ workflow: { ...workflow, args: { name: 1 } } })).toEqual([]);
  expect((await lint({ args: {} }))[0]).toContain('spec.workflow.chain[0]: greet is missing the argument "name"');
});

test.each([
  [{ when: "size(body)" }, "spec.when: must be true or false, but gives int"],
  [{ when: 'headers["X-Team"] == "web"' }, 'spec.when: headers are named in lower case; write "x-team"'],
  [{ deduplicateBy: "@body.id" }, 'spec.deduplicateBy: this field is always an expression, so leave out the "@"'],
  [{ args: { name: "staging" } }, `or for the text write "'staging'"`],
  [{ args: { name: "body.name", spare: "1" } }, 'warning: spec.args.spare: nothing reads "spare"'],
  [{ auth: "github" }, 'spec.auth: must be one of GitHub, GitLab, Bearer; did you mean "GitHub"?'],
  [{ args: Object.fromEntries(Array.from({ length: 65 }, (_, n) => [`a${n}`, "1"])) }, "over the limit of 64"],
])("mistake %# in a Trigger is named and placed", async (changes, message) => {
  expect(await lint(changes)).toEqual([expect.stringContaining(message)]);
});

test("a Trigger's name leaves room for its runs' suffix", async () => {
  expect(await lint({}, "a".repeat(46))).toEqual([]);
  expect(await lint({}, "a".repeat(47))).toEqual([expect.stringContaining("over the limit of 46 characters")]);
});
