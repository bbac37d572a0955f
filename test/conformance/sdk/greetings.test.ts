import { beforeAll, describe, expect, test } from "vitest";
import type { JsonObject } from "../../../operator/api/json.ts";
import { parseDocuments } from "../../../operator/manifests/read.ts";
import { baton } from "../../support/commands.ts";
import { useTarget } from "../../support/target.ts";

const { apply, run, results, tasks } = useTarget();

beforeAll(async () => {
  const { stdout, stderr } = await baton([
    "render",
    "-f",
    "examples/greetings",
    "-f",
    "examples/plugins/monarchy.yaml",
  ]);
  const { documents } = parseDocuments("rendered", stdout);
  expect(documents, stderr).toHaveLength(2);
  for (const { value } of documents) await apply(value as never);
});

const call = (service: string, args: JsonObject, plugins: string[] = []) =>
  run({ libraries: ["greetings"], plugins, chain: [{ service }], args });

const EMPLOYEES = "greet_springfield_power_plant_employees";
const employee_names = ["Homer Simpson", "Waylon Smithers"];
const decorations = { underline_char: "=", overline_char: "-", surround_str: "***" };

describe.concurrent("the greetings example", () => {
  test.each<[string, JsonObject, JsonObject]>([
    ["greet", {}, { greeting: "Hello baton!" }],
    ["greet_guests", { guests: ["Li", "Mohamed"] }, { guests_greeting: "Hello Li! Hello Mohamed!" }],
    ["greet_guests", { guests: ["Li", "A"] }, { guests_greeting: "Hello Li! And apologies to those not mentioned." }],
    ["amplified_greet_guests", { guests: ["Li", "Mohamed"] }, { amplified_greeting: "HELLO LI! HELLO MOHAMED!" }],
    [
      "amplified_greet_guests",
      { guests: ["Li", "Dash"], ...decorations },
      { amplified_greeting: `${"-".repeat(27)}\n***HELLO LI! HELLO DASH!***\n${"=".repeat(27)}` },
    ],
    [
      EMPLOYEES,
      { employee_names, surround_str: "not passed on" },
      { amplified_greeting: "HELLO SUPERVISOR HOMER SIMPSON! HELLO EXECUTIVE ASSISTANT WAYLON SMITHERS!" },
    ],
  ])("%s with %j", async (service, args, expected) => {
    const finished = await call(service, args);
    expect(await results(finished), finished.status?.message).toEqual(expected);
  });

  test("will not amplify for one guest", async () => {
    const { status } = await call("amplified_greet_guests", { guests: ["Li"] });
    expect(status?.phase).toBe("Failed");
    expect(status?.message).toContain("Only willing to amplify greeting for more than one guest.");
  });

  test("takes its titles from the monarchy plugin", async () => {
    const finished = await call(EMPLOYEES, { employee_names }, ["monarchy"]);
    expect(await results(finished), finished.status?.message).toEqual({
      amplified_greeting: "HELLO CHANCELLOR HOMER SIMPSON! HELLO PRINCE WAYLON SMITHERS!",
    });
    const all = await tasks(finished);
    expect(all.filter((task) => task.status?.plugin === "monarchy")).toHaveLength(2);
    expect(all[0]?.status?.display).toBe("<ul><li>CHANCELLOR Homer Simpson</li><li>PRINCE Waylon Smithers</li></ul>");
  });

  test("has a title for strangers", async () => {
    const finished = await call("get_springfield_power_plant_job_title", { name: "constructor" }, ["monarchy"]);
    expect((await tasks(finished)).map((task) => task.status?.results?.job_title)).toEqual(["PEASANT", "UNKNOWN"]);
  });
});
