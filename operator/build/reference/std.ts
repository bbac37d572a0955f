import type { Param, Service } from "../../api/resources.ts";
import { stdSpec } from "../../std/services.ts";
import { code, table } from "./markdown.ts";

const typeOf = ({ type, items, enum: allowed }: Param): string =>
  allowed?.map((value) => code(String(value))).join(", ") ?? (items ? `list of ${items}` : (type ?? "any"));

const defaultOf = ({ default: value, optional }: Param): string =>
  value !== undefined ? code(JSON.stringify(value).replace(/^"|"$/g, "")) : optional ? "" : "Required";

function tablesOf({ params = {}, results = {} }: Service): string {
  const paramRows = Object.entries(params).map(([name, param]) => [
    code(name),
    typeOf(param),
    defaultOf(param),
    param.description ?? "",
  ]);
  const resultRows = Object.entries(results).map(([name, one]) => [code(name), typeOf(one), one.description ?? ""]);
  return [table(["Param", "Type", "Default", "Means"], paramRows), table(["Result", "Type", "Means"], resultRows)]
    .filter(Boolean)
    .join("\n\n");
}

/** The page is written by hand, but for each service's tables, which stand between two markers. */
export function withStdTables(page: string): string {
  return Object.entries(stdSpec(() => "").services).reduce((text, [name, service]) => {
    const start = `<!-- The tables of ${name}, from operator/std by \`make crds\` -->`;
    const [from, to] = [text.indexOf(start), text.indexOf("<!-- End of the tables -->", text.indexOf(start))];
    if (from < 0 || to < 0) throw new Error(`docs/reference/std.md lacks ${start}, or its end`);
    return `${text.slice(0, from)}${start}\n\n${tablesOf(service)}\n\n${text.slice(to)}`;
  }, page);
}
