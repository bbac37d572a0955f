import type { Json, JsonObject } from "../../../operator/api/json.ts";
import type { Behaviour } from "./behaviour.ts";
import type { Call } from "./simulated-node.ts";

/** One request to the task API, repeated until an operator answers or refuses it. */
export type Ask = (operation: string, body: object) => Promise<JsonObject>;

/** Does what an SDK would for a script with a child. `own` is the script's payload if the child has no say in it. */
export async function playParent(
  ask: Ask,
  { args, returns }: Call,
  { steps, manner }: NonNullable<Behaviour["child"]>,
  own: JsonObject,
): Promise<JsonObject> {
  const { id } = await ask(manner === "next" ? "next" : "children", { steps, inject: args });
  if (own.error || manner === "forget") return own;
  if (manner === "next") return {};
  while (true) {
    const [outcome] = (await ask("wait", { ids: [id] })).finished as JsonObject[];
    if (!outcome) continue;
    if (outcome.phase !== "Succeeded") return { error: { message: "its child failed", cause: outcome.cause as Json } };
    return { value: Object.fromEntries(returns.map((name) => [name, (outcome.results as JsonObject)[name] as Json])) };
  }
}
