// Compares what a page shows with what a command printed.

/** What differs from one run to the next: as a page shows it, and as it may be printed. */
const VARYING: [shown: RegExp, printed: string][] = [
  [/\.\.\./, ".*"],
  [/x7k2p/, "[a-z0-9]{5}"],
  [/\b[0-9a-f]{12}\b/, "[0-9a-f]{12}"],
  [/\b\d+(?:\.\d)?s\b/, "[0-9][0-9.ms]*"],
];
const ANY_VARYING = new RegExp(`(${VARYING.map(([shown]) => shown.source).join("|")})`);

const linesOf = (text: string): string[] =>
  text
    .split("\n")
    .map((line) => line.trim().replace(/\s+/g, " "))
    .filter(Boolean);

function patternOf(line: string): string {
  if (line === "...") return "(?:.*\n)*";
  const parts = line
    .split(ANY_VARYING)
    .map((part, at) => (at % 2 === 0 ? RegExp.escape(part) : VARYING.find(([shown]) => shown.test(part))?.[1]));
  return `${parts.join("")}\n`;
}

/** Spacing and empty lines do not count. A line of `...` stands for any lines, and `...` within one for any text. */
export function showsOutput(shown: string, printed: string): boolean {
  const pattern = new RegExp(`^${linesOf(shown).map(patternOf).join("")}$`);
  return pattern.test([...linesOf(printed), ""].join("\n"));
}
