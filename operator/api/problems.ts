import { distance } from "fastest-levenshtein";

export type Path = readonly (string | number)[];

/** Something wrong with what a user wrote, and where. */
export interface Problem {
  /** The status reason that it leads to. */
  reason:
    | "InvalidSpec"
    | "UnknownService"
    | "MissingArguments"
    | "UnresolvedReference"
    | "InvalidArgument"
    | "InvalidExpression"
    | "NotAllowed";
  /** From the top of the object, so it starts with `spec`. */
  path: Path;
  /** Set when the path is in this Library rather than in the object that was checked. */
  library?: string;
  message: string;
}

export const invalidSpec = (path: Path, message: string): Problem => ({ reason: "InvalidSpec", path, message });

export function formatPath(path: Path): string {
  return path.map((part, at) => (typeof part === "number" ? `[${part}]` : at === 0 ? part : `.${part}`)).join("");
}

export function formatProblem({ library, path, message }: Omit<Problem, "reason">): string {
  const place = [library && `Library ${library}`, formatPath(path)].filter(Boolean).join(", ");
  return place ? `${place}: ${message}` : message;
}

export function nearestName(name: string, candidates: Iterable<string>): string | undefined {
  let nearest: string | undefined;
  let least = Math.max(2, Math.floor(name.length / 3)) + 1;
  for (const candidate of candidates) {
    const edits = distance(name.slice(0, 100).toLowerCase(), candidate.toLowerCase());
    if (edits < least && edits < name.length) [nearest, least] = [candidate, edits];
  }
  return nearest;
}

/** A clause to append to a message; empty when nothing is near. */
export function didYouMean(name: string, candidates: Iterable<string>): string {
  const nearest = nearestName(name, candidates);
  return nearest === undefined ? "" : `; did you mean "${nearest}"?`;
}
