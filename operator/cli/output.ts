import { printable, printableJson } from "./text.ts";

/** The command's answer, on standard output. Pass text from runs through `printable` first. */
export const print = (text: string): void => void process.stdout.write(`${text}\n`);

/** Progress and advice, on standard error. */
export const note = (text: string): void => void process.stderr.write(`${text}\n`);

export const warn = (text: string): void => note(`warning: ${printable(text)}`);

/** Waits for a slow reader, so that a long log does not pile up in memory. One that has gone is not waited for. */
export async function drained(stream: NodeJS.WriteStream): Promise<void> {
  if (stream.writableNeedDrain) await new Promise((resolve) => stream.write("", resolve));
}

export const printJson = (value: unknown): void => print(printableJson(JSON.stringify(value, null, 2)));

/** Prints a value if the format is `json` or `yaml`, and answers whether it did. */
export async function printData(format: string | undefined, value: unknown): Promise<boolean> {
  if (format === "json") printJson(value);
  if (format === "yaml") process.stdout.write((await import("../manifests/dump.ts")).dumpYaml(value));
  return format === "json" || format === "yaml";
}

/** Rows in aligned columns. Cells are made printable. */
export function table(rows: readonly (readonly string[])[]): string {
  const cells = rows.map((row) => row.map((cell) => printable(cell).replace(/[\t\n]/g, " ")));
  const widths: number[] = [];
  for (const row of cells) for (const [at, cell] of row.entries()) widths[at] = Math.max(widths[at] ?? 0, cell.length);
  const aligned = (row: string[]): string => row.map((cell, at) => cell.padEnd(widths[at] ?? 0)).join("   ");
  return cells.map((row) => aligned(row).trimEnd()).join("\n");
}
