import { readFileSync } from "node:fs";
import { ROOT } from "./commands.ts";

export const TABLE = "examples/csv-report/orders.csv";
export const REPORTING = ["-f", "examples/csv-report", "--chain", "sales_report"];
export const orders = readFileSync(ROOT + TABLE, "utf8");

/** The example's report, worked out from the whole table at once. */
export function expectedReport(): string {
  const [, ...lines] = orders.trim().split("\n");
  const rows = lines.map((line) => line.split(",")).map(([id, region, text]) => ({ id, region, amount: Number(text) }));
  const totals = [...Map.groupBy(rows, ({ region }) => region)].map(([id, all]) => ({
    id,
    amount: all.reduce((sum, { amount }) => sum + amount, 0),
  }));
  const largest = (all) => all.toSorted((a, b) => b.amount - a.amount);
  const line = ({ id, amount, region = "" }) =>
    `  ${id.padEnd(8)}${amount.toFixed(2).padStart(10)}  ${region}`.trimEnd();
  const [byRegion, top] = [largest(totals), largest(rows).slice(0, 3)].map((all) => all.map(line));
  return ["Sales by region", ...byRegion, "Largest orders", ...top, ""].join("\n");
}
