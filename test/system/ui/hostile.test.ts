import { describe, expect, test } from "vitest";
import { parseJson } from "../../../operator/api/json.ts";
import { useTarget } from "../../support/target.ts";
import { panel, rows, soon, useWebUi } from "../support/web-ui.ts";

const target = useTarget();
const open = useWebUi(target);

const node = (source) => ({ language: "node", source: `export default ${source}` });
// The CSP is the second line of defence. With it off, the sanitiser has to hold alone.
const ALONE = { bypassCSP: true };
const TEXT = `<img src=x onerror=alert(1)><b id=injected>"'&amp; {{text}} $(HOME) 🎉</b>`;

describe("what a run's author controls", () => {
  test("text stays text in names, help, values, errors and logs, and numbers keep their digits", async () => {
    const params = { text: { description: TEXT }, n: {}, elements: { default: TEXT } };
    const services = {
      constructor: {
        description: TEXT,
        params,
        returns: ["toString", "long"],
        display: {
          show: ["text", "n", "toString", "valueOf"],
          html: "<i>{{{text}}} {{n}}{{#long}} and more{{/long}}</i>",
        },
        script: node(
          "({ text, n }) => { console.log(`\\x1b[31m` + text); return { toString: [n], long: 'x'.repeat(5000) }; }",
        ),
      },
      hasOwnProperty: { params: { text: {} }, script: node("({ text }) => { throw new Error(text); }") },
    };
    await target.apply({ kind: "Library", metadata: { name: "odd" }, spec: { services } });
    const root = await target.run({
      chain: [{ service: "constructor" }, { service: "hasOwnProperty" }],
      args: { text: TEXT, n: parseJson("9007199254740993") },
      libraries: ["odd"],
    });
    const page = await open(root);
    const shows = async (place) => {
      await soon(() => place.first().textContent()).toContain(TEXT);
      expect(await page.locator("#injected, img[src=x]").count()).toBe(0);
    };
    await shows(page.getByRole("region", { name: "Root cause" }));
    await shows(panel(page).getByRole("region", { name: "Traceback" }));
    const first = rows(page, "constructor");
    await soon(() => first.locator("dd").allTextContents()).toEqual([TEXT, "9007199254740993", "[9007199254740993]"]);
    expect(await first.locator(".service-html").textContent()).toBe(`${TEXT} 9007199254740993 and more`);
    await first.click();
    await soon(() => panel(page).locator("[data-name=toString] pre").textContent()).toBe("[9007199254740993]");
    await page.keyboard.press("3");
    await soon(() => page.locator(".log-text").first().textContent()).toBe(TEXT);
    await page.keyboard.press("r");
    await shows(page.locator(".run-row"));
    await page.keyboard.press("s");
    await shows(page.locator(".service"));
    await page.goto(page.url().replace(/services.*/, `services/${encodeURIComponent(TEXT)}`));
    await shows(page.locator(".notice"));
  });

  test("HTML keeps its harmless styling, but cannot run, load, cover or pass for the page", async () => {
    const html = `
      <p title="kept" style="color: rgb(1, 2, 3); font-family: cursive; background: url(/leak)">styled</p>
      <div title="cover" class="top-bar" id="row-x" role="alert" popover
        style="position: fixed; inset: 0; z-index: 9; width: 9999px; height: 9999px; margin: -900px; background-color: red">
      </div>
      <script>alert(1)</script><svg onload=alert(2)></svg><iframe srcdoc="<script>alert(3)</script>"></iframe>
      <img src="/leak" alt="outside" onerror=alert(4)><link rel=stylesheet href=/leak>
      <form action="/leak"><input name=token><button>Sign in</button></form>
      <a href="javascript:alert(5)">script</a> <a href="#/other/runs">inside</a> <a href="https://example.com/">web</a>`;
    const root = await target.run({
      chain: [{ service: "paint" }],
      args: { html },
      services: {
        paint: {
          params: { html: {} },
          display: { html: "{{#unclosed}}" },
          script: node("async ({ html }, task) => { await task.display(html); throw new Error('after painting'); }"),
        },
      },
    });
    const page = await open(root, ALONE);
    const box = page.locator(".service-html");
    expect(await box.getByTitle("kept").getAttribute("style")).toMatch(/^color: rgb\(1, 2, 3\); font-family: cursive;/);
    await rows(page).getByText("display.html cannot be shown: Unclosed section").waitFor();
    const found = await box.evaluate((element) => ({
      tags: [...new Set([...element.querySelectorAll("*")].map(({ localName }) => localName))],
      links: [...element.querySelectorAll("a[href]")].map((link) => [link.href, link.rel]),
      markup: element.innerHTML,
      requested: performance.getEntriesByType("resource").filter(({ name }) => name.includes("leak")).length,
      tallerThanItsBox: element.scrollHeight > element.clientHeight,
      atTheTop: element.contains(document.elementFromPoint(300, 80)),
      atTheBottom: element.contains(document.elementFromPoint(300, 700)),
    }));
    expect(found).toEqual({
      tags: ["p", "div", "a"],
      links: [["https://example.com/", "noopener noreferrer"]],
      markup: expect.not.stringMatching(/leak|alert|position|z-index|class=|id=|popover/),
      requested: 0,
      tallerThanItsBox: true,
      atTheTop: false,
      atTheBottom: false,
    });
  });

  test("a style sheet in a node's HTML restyles nothing", async () => {
    const html = "<p>before</p><style>.top-bar { display: none }</style><base href='/elsewhere/'><p>after</p>";
    const services = { paint: { display: { html }, script: node("() => {}") } };
    const page = await open(await target.run({ chain: [{ service: "paint" }], services }), ALONE);
    expect(await page.locator(".service-html").innerHTML()).toBe("<p>before</p><p>after</p>");
    expect(await page.locator(".top-bar").isVisible()).toBe(true);
  });
});
