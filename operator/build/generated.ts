import { readFileSync } from "node:fs";
import { dump } from "js-yaml";
import { customResourceDefinitions } from "../api/crd/definitions.ts";
import { valuesSchema } from "./chart-values.ts";
import { commandsPage } from "./reference/commands.ts";
import { reasonsPage } from "./reference/reasons.ts";
import { resourcesPage } from "./reference/resources.ts";
import { withStdTables } from "./reference/std.ts";

const HEADER = "# Generated from operator/api by `make crds`. Do not edit.\n";
const STD_PAGE = "docs/reference/std.md";

/** Helm never upgrades a chart's own crds/ folder, so a template installs the copies in files/. */
export const CRD_FOLDERS = ["crds", "charts/baton/files/crds"];

/** Every committed file that is made from the schemas, the reasons and the commands, by its path in the checkout. */
export function generatedFiles(): Map<string, string> {
  const files = new Map([
    ["charts/baton/values.schema.json", `${JSON.stringify(valuesSchema(), null, 2)}\n`],
    ["docs/reference/commands.md", commandsPage()],
    ["docs/reference/reasons.md", reasonsPage()],
    ["docs/reference/resources.md", resourcesPage()],
    [STD_PAGE, withStdTables(readFileSync(new URL(`../../${STD_PAGE}`, import.meta.url), "utf8"))],
  ]);
  for (const definition of customResourceDefinitions()) {
    const text = HEADER + dump(definition, { lineWidth: -1, noRefs: true });
    for (const folder of CRD_FOLDERS) files.set(`${folder}/${definition.spec.names.plural}.yaml`, text);
  }
  return files;
}
