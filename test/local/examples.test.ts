import { readFileSync } from "node:fs";
import { expect, test } from "vitest";
import { baton, ROOT } from "../support/commands.ts";

test("every example passes lint without a warning", async () => {
  const { code, stdout, stderr } = await baton([
    "lint",
    "--strict",
    "examples/hello.yaml",
    "examples/release.yaml",
    "examples/schedule.yaml",
    "examples/greetings",
    "examples/plugins",
    "examples/ci/pipeline.yaml",
    "examples/nightly-export",
    "examples/database-test.yaml",
    "examples/csv-report",
    "examples/on-push",
  ]);
  expect(code, stdout + stderr).toBe(0);
});

test("the release example publishes a pre-release without approval", async () => {
  const { stdout, stderr } = await baton([
    "submit",
    "--local",
    "-f",
    "examples/release.yaml",
    "--arg",
    "version=2.0.0-rc1",
    "-o",
    "json",
  ]);
  expect(JSON.parse(stdout).results.summary, stderr).toBe("3 builds published to preview");
  expect(stderr).toContain("The release ended: Succeeded");
});

test("the README's Workflow runs", async () => {
  const [, input] = /```yaml\n([^`]+)```/.exec(readFileSync(`${ROOT}README.md`, "utf8"));
  const { stdout, stderr } = await baton(["submit", "--local", "-f", "-", "-o", "json"], { input });
  expect(JSON.parse(stdout).results.sum, stderr).toBe(14);
});
