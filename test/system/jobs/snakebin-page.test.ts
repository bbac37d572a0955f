import { beforeAll, expect, test } from "vitest";
import { useLocalGateway } from "../../jobs/gateway.ts";
import { deploySnakebin } from "../../jobs/snakebin-suite.ts";
import { until } from "../../support/until.ts";
import { useBrowser } from "../support/browser.ts";

const gateway = useLocalGateway();
const browser = useBrowser();
beforeAll(() => deploySnakebin(gateway));

const MARKUP = "</textarea></script><img src=x onerror=alert(1)>";
const CODE = `\nprint("${MARKUP}")\nraise ValueError("needle & thread")`;

test("the page runs, saves and finds a paste, and shows its markup as text", async () => {
  const { page, mishaps } = await browser.open(`${gateway.api}/snakebin-api`);
  const press = async (name: string, status: string) => {
    await page.getByRole("button", { name }).click();
    await page.getByRole("status").getByText(status, { exact: true }).waitFor();
  };
  await press("Save", "Failed (400)");

  await page.getByLabel("Python code").fill(CODE);
  await press("Run", "Exit code 1");
  const output = await page.locator("#output").textContent();
  expect(output).toContain(`${MARKUP}\nTraceback`);
  expect(output).toContain("ValueError: needle & thread");

  await press("Save", "Saved");
  const url = page.url();
  expect(url).toMatch(/\/snakebin-api\/\w{10}$/);
  await press("Save", "Already saved");

  await page.getByLabel("Text to find").fill("haystack");
  await press("Search", "0 pastes found");
  await page.getByLabel("Text to find").fill("needle & thread");
  await press("Search", "1 paste found");
  await page.getByLabel("Python code").fill("");
  await Promise.all([page.waitForEvent("load"), page.getByRole("link", { name: url }).click()]);
  expect(await page.getByLabel("Python code").inputValue()).toBe(CODE);

  const long = `${"<".repeat(199)}\n`.repeat(1000);
  await page.goto((await gateway.visit("POST", "snakebin-api", { body: long })).text.trim());
  await until(async () => (await page.getByLabel("Python code").inputValue()) === long);

  await page.goto(`${url}/execute`);
  expect(await page.locator("body").textContent()).toContain(MARKUP);
  expect(await page.locator("img").count()).toBe(0);
  expect(mishaps).toEqual([]);
});

test("a page of another site cannot make the local gateway run or store anything", async () => {
  await gateway.fill("elsewhere", { app: "#!file://python3:python\nprint('another site')" });
  const headers = {
    "x-container-meta-rest-endpoint": "swift://~/elsewhere/app",
    "x-container-meta-zerovm-suid": ".r:*",
  };
  await gateway.store("POST", "elsewhere", { headers });
  const { page } = await browser.open(`${gateway.api.replace("127.0.0.1", "localhost")}/elsewhere`);
  const url = `${gateway.api}/snakebin-api`;
  const answered = page.waitForResponse(url);
  await page.evaluate(
    (target) => fetch(target, { method: "POST", mode: "no-cors", body: "forged" }).then(() => {}),
    url,
  );
  expect((await answered).status()).toBe(403);
});
