export const code = (text: string): string => `\`${text}\``;

export const fenced = (language: string, text: string): string => `\`\`\`${language}\n${text.trim()}\n\`\`\``;

/** Outside a code span, `<` would start a tag and `*` emphasis. A bar ends the cell even inside one. */
const cell = (text: string): string =>
  text
    .replace(/`[^`]*`|[<*]/g, (match) => (match.length === 1 ? `\\${match}` : match))
    .replaceAll("|", "\\|")
    .replace(/\s+/g, " ");

/** Empty when there are no rows. */
export function table(head: string[], rows: string[][]): string {
  if (rows.length === 0) return "";
  const line = (cells: string[]): string => `| ${cells.map(cell).join(" | ")} |`;
  return [line(head), `|${"---|".repeat(head.length)}`, ...rows.map(line)].join("\n");
}

export const page = (source: string, paragraphs: string[]): string =>
  `${[`<!-- Generated from ${source} by \`make crds\`. Do not edit. -->`, ...paragraphs].filter(Boolean).join("\n\n")}\n`;
