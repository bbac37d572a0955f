import { expect, test } from "vitest";
import { candidates } from "../../../operator/cli/actions/complete.ts";
import { splitLine } from "../../../operator/cli/completion/position.ts";
import { createProgram } from "../../../operator/cli/program.ts";

test.for([
  [`a  b\\ c 'd "e' "f\\"g"h`, ["a", "b c", 'd "e', 'f"gh']],
  ["a $(b) ", ["a", "$(b)", ""]],
  ["a 'b c ", ["a", "b c "]],
  ["a b\\ ", ["a", "b "]],
])("the line %s is split as a shell would", ([line, words]) => expect(splitLine(line)).toEqual(words));

test.for([
  ["-n team res", ["resubmit", "resume"]],
  ["help doc", ["doctor"]],
  ["__c", []],
  ["schedule su", ["suspend"]],
  ["delete a b --dr", ["--dry-run"]],
  ["list -nteam -o ", ["json", "yaml", "name", "wide"]],
  ["list --output=y", ["--output=yaml"]],
  ["submit --loud --sync --use-library std --chain sleep,kubernetes_g", ["sleep,kubernetes_get"]],
  ["submit --table ", "files"],
  ["lint a.yaml ", "files"],
  ["list --limit ", []],
  ["nonsense ", []],
])("baton %s", async ([line, expected]) => {
  const words = splitLine(line);
  const found = await candidates(createProgram(), words.slice(0, -1), words.at(-1));
  expect(found === "files" ? found : found.map(({ word }) => word)).toEqual(expected);
});
