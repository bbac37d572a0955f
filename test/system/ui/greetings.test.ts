import { beforeAll, describe, expect, test } from "vitest";
import { useTarget } from "../../support/target.ts";
import { applyExamples, button, outline, panel, rows, runPhase, soon, useWebUi } from "../support/web-ui.ts";

const target = useTarget();
const open = useWebUi(target);
beforeAll(() => applyExamples(target));

async function fillForm(service, values) {
  const page = await open();
  await page.getByRole("link", { name: "New run" }).click();
  await page.locator(".service-list").getByText(service, { exact: true }).click();
  await page.getByRole("heading", { name: service, exact: true }).waitFor();
  for (const [name, text] of Object.entries(values)) await page.getByRole("textbox", { name, exact: true }).fill(text);
  return page;
}

describe("the greetings example in the browser", () => {
  test("amplified_greet_guests unfolds live, and then folds as it asks", async () => {
    const spec = { chain: [{ service: "amplified_greet_guests" }], args: { guests: ["Li", "Mohamed"] } };
    const root = await target.submit({ ...spec, libraries: ["greetings"], suspend: true });
    const page = await open(root);
    await runPhase(page, "Suspended");
    await button(page, "Resume").click();
    await runPhase(page, "Succeeded");
    await soon(() => outline(page)).toEqual(["amplified_greet_guests", " *greet_guests", " →amplify"]);
    const heading = rows(page).getByRole("heading", { name: "HELLO LI! HELLO MOHAMED!" });
    expect(await heading.evaluate((element) => getComputedStyle(element).fontFamily)).toBe("cursive");

    await button(page, "Unfold greet_guests").click();
    await soon(() => rows(page, "greet").locator("dd").allTextContents()).toEqual(["Hello Li!", "Hello Mohamed!"]);
    await rows(page, "amplify").click();
    const origin = (name) => panel(page).locator(`[data-name=${name}] .origin`).textContent();
    await soon(() => origin("to_amplify")).toBe("result of greet_guests via @guests_greeting");
    expect(await origin("upper")).toMatch(/^default/);

    await page.reload();
    await panel(page).getByRole("heading", { name: "amplify" }).waitFor();
    expect(page.url()).not.toContain("launch-");
  });

  test("a new user finds why --guests Li failed", async () => {
    const page = await fillForm("amplified_greet_guests", { guests: "Li" });
    await button(page, "Start run").click();
    await runPhase(page, "Failed");
    const why = "Only willing to amplify greeting for more than one guest.";
    await page.getByRole("link", { name: "Runs", exact: true }).click();
    await page.getByRole("button", { name: /^Failed/ }).click();
    await page.getByRole("link", { name: why }).click();
    await page.getByRole("region", { name: "Root cause" }).getByText(why).waitFor();
    await rows(page).getByText("Planning to greet: Li").waitFor();
    expect(await panel(page).getByRole("region", { name: "Traceback" }).textContent()).toContain("raise ValueError");
    expect(await panel(page).locator("[data-name=guests] pre").textContent()).toBe('["Li"]');
  });

  test("a plugin's Tasks are named and outlined so", async () => {
    const page = await fillForm("greet_springfield_power_plant_employees", {
      employee_names: "Homer Simpson,Waylon Smithers",
    });
    await page.getByText("Plugins", { exact: true }).click();
    await page.getByRole("checkbox", { name: "monarchy" }).check();
    await button(page, "Start run").click();
    await runPhase(page, "Succeeded");
    await rows(page).getByRole("heading", { name: "HELLO CHANCELLOR HOMER SIMPSON!" }).waitFor();
    const looks = await rows(page, "get_springfield_power_plant_job_title")
      .locator(".node")
      .evaluateAll((nodes) => nodes.map((n) => [getComputedStyle(n).borderStyle, n.textContent.includes("monarchy")]));
    const [plugin, original] = [
      ["dashed", true],
      ["solid", false],
    ];
    expect(looks).toEqual([plugin, original, plugin, original]);
  });

  test("the form reads a list as the command line does", async () => {
    const services = {
      square: {
        params: { number: { type: "integer" } },
        returns: ["squared"],
        script: { language: "node", source: "export default ({ number }) => number ** 2" },
      },
      squares: {
        params: { numbers: { type: "array" } },
        returns: ["squared"],
        chain: [{ service: "square", forEach: { item: "number", in: "@numbers" } }],
      },
    };
    await target.apply({ kind: "Library", metadata: { name: "maths" }, spec: { services } });
    const page = await fillForm("squares", { numbers: "1, 5," });
    await button(page, "Start run").click();
    await runPhase(page, "Succeeded");
    const { items } = await target.kube.list("Workflow", { namespace: target.namespace });
    expect(await target.results(items.find(({ spec }) => spec.args?.numbers))).toEqual({ squared: [1, 25] });
  });

  test("the form converts by type, points out bad input, and keeps text as text", async () => {
    const page = await fillForm("amplified_greet_guests", { guests: '["Li", ' });
    await button(page, "Start run").click();
    const guests = page.getByRole("textbox", { name: "guests" });
    expect(await guests.evaluate((field) => field.validationMessage)).toContain("guests must be a list");
    await guests.fill('["Li, Jr", "Mo"]');
    await page.getByText("Arguments for the services that it may call").click();
    await page.getByRole("textbox", { name: "surround_str" }).fill("@guests");
    await page.keyboard.press("Enter");
    await rows(page).getByRole("heading", { name: "@guestsHELLO LI, JR! HELLO MO!@guests" }).waitFor();
  });
});
