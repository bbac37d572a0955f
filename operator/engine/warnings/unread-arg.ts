import { nearestName } from "../../api/problems.ts";
import { referenceIn } from "../bag.ts";
import { readsName } from "../expression.ts";
import type { Site } from "./walk.ts";
import type { Warning } from "./warning.ts";

const letters = (name: string): string => name.replace(/[-_]/g, "").toLowerCase();

/** An arg that nothing reads is mostly a misspelt param, which then takes its default. */
export function* unreadArgs({ step, path, readByBody, readLater }: Site): Generator<Warning> {
  const args = step.args ?? {};
  const isOpen = readByBody.has("*") || readLater.has("*");
  for (const name of Object.keys(args)) {
    if (readByBody.has(name) || readLater.has(name) || referenceIn(step.forEach?.in) === name) continue;
    if (step.forEach && step.when && readsName(step.when, name)) continue;
    const wanted = [...readByBody, ...readLater].filter((other) => other !== "*");
    const meant = wanted.find((other) => letters(other) === letters(name));
    // Code that gets the whole bag may read any name, so there only another spelling of the same name is suspect.
    if (isOpen && !meant) continue;
    const nearest = meant ?? nearestName(name, wanted);
    const cure = nearest ? `did you mean "${nearest}"?` : "remove it, or declare it in a service's params";
    const message = `${isOpen ? "no service declares" : "nothing reads"} "${name}"; ${cure}`;
    yield { code: "unread-arg", path: [...path, "args", name], message };
  }
}
