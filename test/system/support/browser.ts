import type { Browser, BrowserContextOptions, Page } from "playwright-core";
import { afterAll, beforeAll } from "vitest";
import { launchChromium } from "./chromium.ts";

export interface Visit {
  page: Page;
  /** Uncaught errors, dialogs, breaches of the page's CSP and requests that would have left loopback. */
  mishaps: string[];
}

const isLoopback = ({ hostname }: URL): boolean => ["127.0.0.1", "localhost", "[::1]"].includes(hostname);

/** One Chromium for a test file. Each `open` has cookies and storage of its own, and can reach only loopback. */
export function useBrowser(): { open(url: string, options?: BrowserContextOptions): Promise<Visit> } {
  let browser: Browser;
  beforeAll(async () => {
    browser = await launchChromium();
  });
  afterAll(() => browser?.close());

  return {
    async open(url, options) {
      const context = await browser.newContext({ viewport: { width: 1440, height: 900 }, ...options });
      context.setDefaultTimeout(60_000);
      const mishaps: string[] = [];
      await context.route(
        (target) => !isLoopback(target),
        (route) => {
          mishaps.push(`outside request: ${route.request().url()}`);
          return route.abort();
        },
      );
      const page = await context.newPage();
      page.on("pageerror", (error) => mishaps.push(`uncaught: ${error.message}`));
      page.on("console", (message) => {
        if (message.text().includes("Content Security Policy")) mishaps.push(`CSP: ${message.text()}`);
      });
      page.on("dialog", (dialog) => {
        mishaps.push(`dialog: ${dialog.message()}`);
        return dialog.dismiss();
      });
      await page.goto(url);
      return { page, mishaps };
    },
  };
}
