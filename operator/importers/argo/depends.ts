import { own } from "../../api/json.ts";

/** A condition on how tasks ended. `S` is what a task can have come to. */
export type Logic<S extends string> =
  boolean | { task: string; among: readonly S[] } | { join: "&&" | "||"; parts: Logic<S>[] };

/** `Partly` is a loop that failed although some of its items succeeded. */
export const RESULTS = ["Succeeded", "Failed", "Partly", "Errored", "Skipped", "Omitted"] as const;
export type Result = (typeof RESULTS)[number];

export class BadDepends extends Error {}

/** Joins conditions, and makes one of those that ask about the same task. */
export function joinLogic<S extends string>(join: "&&" | "||", given: readonly Logic<S>[]): Logic<S> {
  const decisive = join === "||";
  const parts: Exclude<Logic<S>, boolean>[] = [];
  for (const part of given.flatMap((each) =>
    typeof each === "object" && "join" in each && each.join === join ? each.parts : [each],
  )) {
    if (part === decisive) return decisive;
    if (typeof part === "boolean") continue;
    const at = parts.findIndex((other) => "task" in other && "task" in part && other.task === part.task);
    const twin = parts[at];
    if (!twin || !("task" in twin) || !("task" in part)) parts.push(part);
    else {
      const among = decisive
        ? [...new Set([...twin.among, ...part.among])]
        : twin.among.filter((each) => part.among.includes(each));
      parts[at] = { task: part.task, among };
    }
  }
  return parts.length > 1 ? { join, parts } : (parts[0] ?? !decisive);
}

export function mapLogic<S extends string, T extends string>(
  logic: Logic<S>,
  map: (task: string, among: readonly S[]) => Logic<T>,
): Logic<T> {
  if (typeof logic === "boolean") return logic;
  return "task" in logic
    ? map(logic.task, logic.among)
    : joinLogic(
        logic.join,
        logic.parts.map((part) => mapLogic(part, map)),
      );
}

/** What is left to ask, given what each task can have come to. */
export function given<S extends string>(logic: Logic<S>, possible: (task: string) => readonly S[]): Logic<S> {
  const once = (each: Logic<S>): Logic<S> =>
    mapLogic(each, (task, among) => {
      const left = possible(task).filter((state) => among.includes(state));
      return left.length === 0 ? false : left.length === possible(task).length ? true : { task, among: left };
    });
  // Joining may have made new conditions that always or never hold.
  return once(once(logic));
}

function negated(logic: Logic<Result>): Logic<Result> {
  if (typeof logic === "boolean") return !logic;
  if ("task" in logic) return { task: logic.task, among: RESULTS.filter((result) => !logic.among.includes(result)) };
  return joinLogic(logic.join === "&&" ? "||" : "&&", logic.parts.map(negated));
}

/** A task that stands alone has succeeded or been skipped. No task here is a daemon. */
const MEANINGS: Readonly<Record<string, readonly Result[]>> = {
  "": ["Succeeded", "Skipped"],
  Daemoned: [],
  Succeeded: ["Succeeded"],
  Failed: ["Failed", "Partly"],
  Errored: ["Errored"],
  Skipped: ["Skipped"],
  Omitted: ["Omitted"],
  AnySucceeded: ["Succeeded", "Partly"],
  AllFailed: ["Failed"],
};

/** `counted` are the tasks whose items it asks about. Throws BadDepends. */
export function parseDepends(text: string): { logic: Logic<Result>; tasks: string[]; counted: string[] } {
  const tokens = text.match(/&&|\|\||[\w-]+(\.\w+)?|\S/g) ?? [];
  const [tasks, counted] = [new Set<string>(), new Set<string>()];
  let at = 0;
  const take = (token: string): boolean => tokens[at] === token && ++at > 0;
  const operand = (): Logic<Result> => {
    if (take("!")) return negated(operand());
    if (take("(")) {
      const inner = joined("||");
      if (!take(")")) throw new BadDepends("a parenthesis is not closed");
      return inner;
    }
    const [task = "", result = ""] = (tokens[at++] ?? "").split(".");
    if (!/^\w/.test(task)) throw new BadDepends(`a task's name is missing ${task ? `before ${task}` : "at its end"}`);
    const among = own(MEANINGS, result);
    if (!among) throw new BadDepends(`a task has no result ${result}`);
    tasks.add(task);
    if (result === "AnySucceeded" || result === "AllFailed") counted.add(task);
    return { task, among };
  };
  const joined = (join: "&&" | "||"): Logic<Result> => {
    const next = join === "||" ? () => joined("&&") : operand;
    const parts = [next()];
    while (take(join)) parts.push(next());
    return joinLogic(join, parts);
  };
  const logic = joined("||");
  if (at < tokens.length) throw new BadDepends(`it has ${tokens[at]} there`);
  return { logic, tasks: [...tasks], counted: [...counted] };
}
