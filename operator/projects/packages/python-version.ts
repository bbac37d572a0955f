const numbersOf = (version: string): number[] =>
  version
    .split(".")
    .filter((part) => part !== "*")
    .map((part) => Number.parseInt(part, 10));

function holds(clause: string, version: number[]): boolean {
  const [, operator, written = ""] = /^\s*([<>=!~]=*)\s*(\S+)\s*$/.exec(clause) ?? [];
  const bound = numbersOf(written);
  const startsAlike = (length: number): boolean => bound.slice(0, length).every((part, at) => part === version[at]);
  const order = version.map((part, at) => part - (bound[at] ?? 0)).find((difference) => difference !== 0) ?? 0;
  const equal = written.endsWith("*") ? startsAlike(bound.length) : order === 0;
  const verdicts: Record<string, boolean> = {
    "<": order < 0,
    "<=": order <= 0,
    ">": order > 0,
    ">=": order >= 0,
    "==": equal,
    "!=": !equal,
    "~=": order >= 0 && startsAlike(bound.length - 1),
  };
  return verdicts[operator ?? ""] ?? true;
}

/** Whether `requires-python` allows some release of a version such as `3.13`. */
export function allowsPython(specifier: string, minor: string): boolean {
  const releases = Array.from({ length: 40 }, (_, patch) => [...numbersOf(minor), patch]);
  return releases.some((release) => specifier.split(",").every((clause) => holds(clause, release)));
}
