import { readFileSync } from "node:fs";
import { expect, test } from "vitest";
import { formatCount } from "../../../operator/api/limits.ts";
import { JOB_LIMITS } from "../../../operator/jobs/limits.ts";
import { gatewaySettings } from "../../../operator/settings/gateway.ts";

const page = readFileSync(new URL("../../../docs/gateway.md", import.meta.url), "utf8");

function rowsUnder(heading: string) {
  const [, , ...lines] =
    page
      .slice(page.indexOf(`| ${heading}`))
      .split("\n\n")[0]
      ?.split("\n") ?? [];
  return lines.map((line) => line.split("|").map((cell) => cell.trim()));
}

test("the manual has every fixed limit of jobs", () => {
  expect(rowsUnder("Fixed limit").map((row) => row[2])).toEqual(Object.values(JOB_LIMITS).map(formatCount));
});

test("the manual has the default of every limit that is a setting", () => {
  const { enabled: _enabled, publicUrl: _publicUrl, ...limits } = gatewaySettings.parse({});
  expect(rowsUnder("Setting `gateway.`").map((row) => row.slice(1, 3))).toEqual(
    Object.entries(limits).map(([name, value]) => [
      `\`${name}\``,
      typeof value === "number" ? formatCount(value) : value,
    ]),
  );
});
