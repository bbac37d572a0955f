import { expect, test } from "vitest";
import { applySchedule, WAITS } from "../../support/schedules.ts";
import { useTarget } from "../../support/target.ts";
import { button, runPhase, soon, useWebUi } from "../support/web-ui.ts";

const target = useTarget();
const open = useWebUi(target);

const focused = (page) => page.evaluate(() => document.activeElement?.textContent?.trim());

async function tabTo(page, label: string): Promise<void> {
  for (let presses = 0; presses < 30 && (await focused(page)) !== label; presses++) await page.keyboard.press("Tab");
  expect(await focused(page)).toBe(label);
}

test("a Schedule is found, suspended, backfilled and run by keyboard alone", async () => {
  await applySchedule(target, "daily", {});
  const page = await open();
  const { keyboard } = page;
  await page.getByRole("heading", { name: "Runs", exact: true }).waitFor();
  await keyboard.press("h");
  await page.getByText("Next 2999-01-01 12:00").waitFor();
  await keyboard.press("j");
  await keyboard.press("Enter");
  const next = page.getByRole("region", { name: "Next times" }).locator("time");
  await soon(() => next.allTextContents()).toEqual([1, 2, 3, 4, 5].map((day) => `2999-01-0${day} 12:00`));

  await tabTo(page, "Suspend");
  await keyboard.press("Enter");
  await runPhase(page, "Suspended");
  expect([await focused(page), await next.count()]).toEqual(["Resume", 0]);

  await keyboard.press("b");
  await page.getByRole("dialog").waitFor();
  await keyboard.type("2025-01-32");
  await keyboard.press("Enter");
  await page.getByRole("alert").getByText('"2025-01-32" is not a date').waitFor();
  await keyboard.press("Backspace");
  await keyboard.type("0");
  await keyboard.press("Enter");
  await button(page, "Start 2 runs").waitFor();
  expect((await target.kube.get("Schedule", target.namespace, "daily")).spec.backfill).toBeUndefined();
  await keyboard.press("Enter");
  await page.getByRole("region", { name: "Latest backfill" }).getByText("2 succeeded").waitFor();
  expect(await focused(page)).toBe("Resume");
  await soon(() => page.locator(".scheduled-run strong").allTextContents()).toEqual([
    "2025-01-31 12:00by backfill",
    "2025-01-30 12:00by backfill",
  ]);

  await tabTo(page, "Run now");
  await keyboard.press("Enter");
  await page.getByRole("heading", { name: /^daily-\w{5}$/ }).waitFor();
  await runPhase(page, "Succeeded");
  await page.getByRole("link", { name: "daily", exact: true }).waitFor();
  await tabTo(page, "daily");
  await keyboard.press("Enter");
  await page.getByText("by hand").waitFor();
});

test("a backfill is stopped with the mouse, and a malformed Schedule says what is wrong", async () => {
  await applySchedule(target, "gated", { workflow: WAITS });
  await applySchedule(target, "broken", { cron: "<b>often</b>" });
  const page = await open();
  await page.getByRole("link", { name: "Schedules" }).click();
  await page.getByRole("link", { name: "gated" }).click();
  await button(page, "Backfill").click();
  await page.getByLabel("From").fill("2025-01-01");
  await page.getByLabel("Runs at a time").fill("2");
  await button(page, "Preview").click();
  await button(page, "Start 31 runs").click();
  await page.getByText("2 under way").waitFor();
  await button(page, "Stop backfill").click();
  await page.getByText("Backfill stopped").waitFor();

  await page.getByRole("link", { name: "Schedules /" }).click();
  await page.getByRole("link", { name: "broken" }).click();
  await page.getByText('"<b>often</b>" is not a usable cron line').waitFor();
});
