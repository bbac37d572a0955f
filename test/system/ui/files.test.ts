import { expect, test } from "vitest";
import { useStore } from "../../../operator/runs/files/index.ts";
import { useTarget } from "../../support/target.ts";
import { button, panel, rows, runPhase, soon, useWebUi } from "../support/web-ui.ts";

const target = useTarget();
const open = useWebUi(target);
useStore(target.kube, () => target.local().context.store);

const SVG = '<svg xmlns="http://www.w3.org/2000/svg" onload="alert(1)"><script>alert(2)</script></svg>';
const HTML = '<img src="x" onerror="alert(3)"><script>alert(4)</script>';
const source = `import fs from "node:fs"; import os from "node:os";
  export default ({uploads}) => {
    const site = fs.mkdtempSync(os.tmpdir() + "/ui") + "/site";
    fs.mkdirSync(site);
    fs.writeFileSync(site + "/long.txt", "line\\n".repeat(20000));
    return {kept: uploads, site, long: site + "/long.txt"};
  }`;
const [file, list] = [{ type: "file" }, { type: "array", items: "file" }];
const keep = {
  params: { uploads: list },
  results: { kept: list, site: file, long: file },
  script: { language: "node", source },
};

test("files go in through the form, and come out as previews that run nothing, and as downloads", async () => {
  await target.apply({ kind: "Library", metadata: { name: "files" }, spec: { services: { keep } } });
  const page = await open();
  await page.getByRole("link", { name: "New run" }).first().click();
  await page.locator(".service-list").getByText("keep", { exact: true }).click();
  await button(page, "Start run").click();
  const complaint = page.getByLabel("Address of uploads").evaluate((input) => input.validationMessage);
  expect(await complaint).toBe("Choose a file or give an address");

  const png = await page.screenshot({ clip: { x: 0, y: 0, width: 300, height: 50 } });
  const uploads = { "chart.bin": png, "logo.svg": SVG, "<b>page.png": HTML };
  await page
    .getByLabel("uploads", { exact: true })
    .setInputFiles(
      Object.entries(uploads).map(([name, content]) => ({ name, mimeType: "image/png", buffer: Buffer.from(content) })),
    );
  await button(page, "Start run").click();
  await runPhase(page, "Succeeded");
  await rows(page, "keep")
    .getByText(/^5 files \(\d+ KiB\)$/)
    .waitFor();

  const shown = (name: string) =>
    panel(page).getByRole("region", { name: "Results" }).locator(".file", { hasText: name });
  for (const name of [...Object.keys(uploads), "long.txt"]) await button(shown(name), "Preview").click();
  await soon(() =>
    shown("chart.bin")
      .locator("img")
      .evaluate((image) => image.naturalWidth),
  ).toBe(300);
  expect(await shown("logo.svg").locator("pre").textContent()).toBe(SVG);
  expect(await shown("<b>page.png").locator("pre").textContent()).toBe(HTML);
  expect(await shown("long.txt").locator("pre").textContent()).toHaveLength(64 * 1024);
  await shown("long.txt").getByText("These are the first 64 KiB.").waitFor();

  async function download(name: string) {
    const [saved] = await Promise.all([page.waitForEvent("download"), button(shown(name), "Download").click()]);
    return [saved.suggestedFilename(), Buffer.concat(await (await saved.createReadStream()).toArray()).toString()];
  }
  expect(await download("logo.svg")).toEqual(["logo.svg", SVG]);
  expect(await download("site/")).toEqual(["site.tar", expect.stringContaining("long.txt")]);
});
