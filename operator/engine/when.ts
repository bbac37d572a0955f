import type { Json, JsonObject } from "../api/json.ts";
import { evaluateToText } from "./expression.ts";

export function evaluateWhen(
  expression: string,
  values: ReadonlyMap<string, Json>,
  facts?: JsonObject,
): boolean | { error: string } {
  const answer = evaluateToText(expression, values, facts);
  if ("error" in answer) return answer;
  return ["true", "false"].includes(answer.text)
    ? answer.text === "true"
    : { error: "it gives neither true nor false" };
}
