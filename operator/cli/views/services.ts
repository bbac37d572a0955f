import { type Computed, isComputed } from "../../api/computed.ts";
import { own } from "../../api/json.ts";
import type { Param, Result, Service, Step } from "../../api/resources.ts";
import { stepLabel } from "../../api/steps.ts";
import type { Catalog, Layer } from "../../api/stored.ts";
import { table } from "../output.ts";
import { indent, oneLine, printable } from "../text.ts";

/** A service's help: what `baton info -o json` prints. */
export interface ServiceHelp extends Pick<Service, "description" | "results" | "children" | "sandbox"> {
  name: string;
  params: Record<string, Param>;
  returns: string[];
  body: string;
  library?: string;
  plugin?: boolean;
  /** The Libraries of the definitions beneath it, nearest first. */
  overrides: string[];
}

const shown = (words: string | Computed | (string | Computed)[]): string =>
  [words]
    .flat()
    .map((word) => (isComputed(word) ? `{${word.$from}}` : word))
    .join(" ");

function bodyOf({ script, container, chain, finally: last, builtin }: Service): string {
  if (script) return `${script.command ? shown(script.command) : script.language} script`;
  if (container) return `container ${shown(container.image)}`;
  const listed = (steps: Step[]): string =>
    steps.map((step) => (step.graph ? `graph (${listed(step.graph)})` : stepLabel(step))).join(", ");
  return chain ? `chain ${listed(chain)}${last ? `; finally ${listed(last)}` : ""}` : `builtin ${builtin}`;
}

export function helpFor(catalog: Catalog): ServiceHelp[] {
  return [...catalog.keys()].sort().map((name) => {
    const [top, ...beneath] = (catalog.get(name) ?? []).toReversed();
    const { service, library, plugin } = top as Layer;
    const { description, params = {}, returns = [], results, children, sandbox } = service;
    const overrides = beneath.map((layer) => layer.library ?? "the Workflow");
    return {
      name,
      description,
      params,
      returns,
      results,
      body: bodyOf(service),
      children,
      sandbox,
      library,
      plugin,
      overrides,
    };
  });
}

const sourceOf = ({ library = "", plugin }: ServiceHelp): string => (plugin ? `${library} (plugin)` : library);

export const formatServiceList = (services: readonly ServiceHelp[]): string =>
  table([
    ["SERVICE", "LIBRARY", "DESCRIPTION"],
    ...services.map((help) => [help.name, sourceOf(help), oneLine(help.description?.trim().split("\n")[0] ?? "", 100)]),
  ]);

function paramCells({
  type,
  items,
  enum: choices,
  pattern,
  default: fallback,
  optional,
  description = "",
}: Param): string[] {
  const need = fallback !== undefined ? `default ${JSON.stringify(fallback)}` : optional ? "optional" : "required";
  const kind =
    choices?.map((choice) => JSON.stringify(choice)).join(" | ") ??
    (items ? `array of ${items}` : (type ?? (pattern ? "string" : "any")));
  return [oneLine(pattern ? `${kind} matching ${pattern}` : kind), need, oneLine(description)];
}

function resultCells(result: Result): string[] {
  const [type = "", need = "", description = ""] = paramCells(result);
  const source = result.stdout ? "from stdout" : result.path && `from ${shown(result.path)}`;
  return [type, [source, need !== "required" && need].filter(Boolean).join(", "), description];
}

export function formatService(help: ServiceHelp): string {
  const { name, description, params, returns, body, library, overrides, children, sandbox } = help;
  const rows = Object.entries(params).map(([key, param]) =>
    key === "*" ? ["*", "", "", "The whole bag."] : [`--${key}`, ...paramCells(param)],
  );
  const lines = [
    name,
    description && indent(description.trim()),
    "\n".concat(rows.length > 0 ? `Arguments:\n${indent(table(rows))}` : "Arguments: none"),
    help.results
      ? `Returns:\n${indent(table(Object.entries(help.results).map(([key, result]) => [key, ...resultCells(result)])))}`
      : `Returns:   ${returns.join(", ") || "nothing"}`,
    `Runs as:   ${[body, sandbox && "sandboxed", children && "may enqueue children"].filter(Boolean).join("; ")}`,
    library && `Library:   ${sourceOf(help)}`,
    overrides.length > 0 && `${help.plugin ? "Overrides:" : "Also in:  "} ${overrides.join(", ")}`,
  ];
  return printable(lines.filter(Boolean).join("\n"));
}

export function formatArgument(name: string, services: readonly ServiceHelp[]): string {
  const rows = services.flatMap((help) => {
    const param = own(help.params, name);
    return param ? [[help.name, ...paramCells(param)]] : [];
  });
  const givers = services.filter(({ returns }) => returns.includes(name)).map((help) => help.name);
  const lines = [
    rows.length > 0 && `--${name} is an argument of:\n${indent(table(rows))}`,
    givers.length > 0 && `${name} is returned by: ${givers.join(", ")}`,
  ];
  return printable(lines.filter(Boolean).join("\n"));
}
