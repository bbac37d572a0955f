import type { JsonObject } from "../../api/json.ts";
import type { Step } from "../../api/resources.ts";
import { asText } from "./expr/index.ts";
import type { Field } from "./field.ts";
import type { Template } from "./template.ts";
import { asArgument, computed, expression, fieldValue, grouped, quote, type Scope, type Value } from "./value.ts";

/** An output parameter that is computed from other values. */
export function outputParameter(field: Field, scope: Scope): Value | undefined {
  const from = field.get("valueFrom");
  const fallback = from.get("default").text();
  if (from.get("expression").present) {
    const result = expression(from.get("expression").text() ?? "", from.get("expression"), scope);
    if (!result || fallback === undefined || result.type !== "any") return result && computed(asText(result));
    return computed(`${grouped(result.cel)} == null ? ${quote(fallback)} : ${asText(result)}`);
  }
  const given = from.get("parameter").present ? from.get("parameter") : field.get("value");
  if (!given.present) return field.refuse("this output has no source that can be imported here");
  const value = fieldValue(given, scope);
  return value.orElse && fallback !== undefined ? computed(value.orElse(quote(fallback))) : value;
}

/** The last step of a composite, which puts its outputs in the bag. Those for which `valueFor` gives null are there already. */
export function outputStep(
  template: Template,
  valueFor: (field: Field, kind: "parameters" | "artifacts") => Value | undefined | null,
  args: JsonObject = {},
): Step[] {
  for (const kind of ["parameters", "artifacts"] as const) {
    for (const [name, field] of template.declared("outputs", kind)) {
      field.get("description").take();
      const value = valueFor(field, kind);
      for (const key of value === null
        ? []
        : [`${kind}.${name}`, `workflow.outputs.${kind}.${field.get("globalName").text()}`]) {
        const output = template.outputs.get(key);
        if (output) args[output.name] = value ? asArgument(value) : "";
      }
    }
  }
  return Object.keys(args).length > 0 ? [{ name: "outputs", args }] : [];
}
