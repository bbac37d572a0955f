import type { Param, Step } from "../../api/resources.ts";
import { durationText, millisecondsIn } from "./durations.ts";
import type { Field } from "./field.ts";
import { valueName } from "./names.ts";
import { outputParameter, outputStep } from "./outputs.ts";
import type { Template } from "./template.ts";
import { asArgument, fieldValue, grouped, literal, type Scope } from "./value.ts";

/** A suspend template: a sleep if it has a duration, and otherwise an approval. */
export function suspendSteps(template: Template, field: Field, scope: Scope): Step[] {
  const duration = field.get("suspend", "duration");
  const isSupplied = (output: Field): boolean => output.get("valueFrom", "supplied").present;
  const supplied = template.declared("outputs", "parameters").filter(([, output]) => isSupplied(output));
  const outputs = outputStep(template, (output) => (isSupplied(output) ? null : outputParameter(output, scope)));
  if (!duration.filled()) {
    const inputs = new Map(template.declared("inputs", "parameters"));
    const params = supplied.map(([name, output]): [string, Param] => {
      output.get("valueFrom", "supplied").take();
      if (output.get("globalName").present)
        output.get("globalName").refuse("pass the answer on as an output, and give that the globalName");
      const fallback = output.get("valueFrom", "default").text();
      const param: Param = {
        type: "string",
        enum:
          inputs.get(name)?.get("enum").empty === false
            ? inputs
                .get(name)
                ?.get("enum")
                .list()
                .map((each) => each.text() ?? "")
            : undefined,
        default: fallback === undefined ? undefined : asArgument(literal(fallback)),
      };
      return [valueName(name), param];
    });
    const renamed = supplied
      .map(([name]) => [valueName(name), template.outputs.get(`parameters.${name}`)?.name])
      .filter(([from, to]) => from !== to);
    const approval = { params: params.length > 0 ? Object.fromEntries(params) : undefined };
    return [{ name: "resume", approval, as: renamed.length > 0 ? Object.fromEntries(renamed) : undefined }, ...outputs];
  }
  for (const [, output] of supplied)
    output.refuse("a sleep takes no answer; use an approval with a timeout and continueOnFailure");
  template.usesStd = true;
  duration.note("nobody can end this wait early");
  const { literal: text, cel } = fieldValue(duration, scope);
  const milliseconds =
    text === undefined ? undefined : (millisecondsIn(text.trim()) ?? duration.refuse(`"${text}" is no duration`));
  const wait =
    milliseconds === undefined
      ? `@${grouped(cel)} + (${grouped(cel)}.matches("^[0-9]+$") ? "s" : "")`
      : durationText(milliseconds);
  return [{ service: "sleep", with: { duration: wait } }, ...outputs];
}
