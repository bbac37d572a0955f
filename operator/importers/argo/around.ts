import type { Service, Step } from "../../api/resources.ts";
import { allSteps, stepsOfService } from "../../api/steps.ts";
import { expressionIn } from "../../engine/bag.ts";
import { fieldsRead } from "../../engine/expression.ts";
import { factsOf } from "./outcomes.ts";
import { absentOutputs, type Output, resultEntry } from "./template.ts";
import { quote } from "./value.ts";

/**
 * The call of a composite service that runs some steps as if they stood in its caller, and gives these outputs.
 * `add` names the service.
 */
export function callAround(
  { chain = [], ...rest }: Service,
  outputs: readonly Output[],
  add: (service: Service) => string,
): Step {
  const service = {
    params: { "*": {} },
    results: outputs.length > 0 ? Object.fromEntries(outputs.map(resultEntry)) : undefined,
    chain: [...absentOutputs(outputs), ...chain],
    ...rest,
  };
  const expressions = [...allSteps(stepsOfService(service))].flatMap((step) => [
    step.when ?? [],
    ...Object.values(step.with ?? {}).map((value) => expressionIn(value) ?? []),
  ]);
  // The caller's steps cannot be seen from inside, so a value of that name stands in for them.
  const asked = [...new Set(expressions.flat().flatMap((expression) => fieldsRead(expression, "steps")))];
  const steps = `@{${asked.map((label) => `${quote(label)}: ${factsOf(label)}`).join(", ")}}`;
  return { service: add(service), with: asked.length > 0 ? { steps } : undefined };
}
