import type { BrowserContextOptions, Locator, Page } from "playwright-core";
import { afterAll, afterEach, beforeAll, expect } from "vitest";
import type { Runnable } from "../../../operator/api/resources.ts";
import { librariesIn, loadManifests } from "../../../operator/manifests/load.ts";
import { type LoopbackUi, serveUi } from "../../../operator/server/runs/loopback.ts";
import { ROOT } from "../../support/commands.ts";
import type { Target } from "../../support/target.ts";
import { useBrowser, type Visit } from "./browser.ts";

export async function applyExamples({ apply }: Target): Promise<void> {
  const loaded = await loadManifests([`${ROOT}examples/greetings`, `${ROOT}examples/plugins`]);
  for (const { object } of librariesIn(loaded).values()) await apply(object);
}

/** The web UI over a target. A test fails if any of its pages had a mishap. */
export function useWebUi({
  kube,
  namespace,
}: Target): (root?: Runnable, options?: BrowserContextOptions) => Promise<Page> {
  const browser = useBrowser();
  const visits: Visit[] = [];
  let ui: LoopbackUi;
  beforeAll(async () => {
    ui = await serveUi({ kube, namespace });
  });
  afterAll(() => ui?.close());
  afterEach(async () => {
    const ended = visits.splice(0);
    await Promise.all(ended.map(({ page }) => page.context().close()));
    expect(ended.flatMap(({ mishaps }) => mishaps)).toEqual([]);
  });
  return async (root, options) => {
    const visit = await browser.open(root ? ui.urlOf(root) : ui.url, options);
    visits.push(visit);
    return visit.page;
  };
}

export const rows = (page: Page, label?: string): Locator =>
  page.locator(label ? `[role=treeitem][data-label="${label}"]` : "[role=treeitem]");

export const panel = (page: Page): Locator => page.getByRole("complementary", { name: "Details" });

export const button = (within: Page | Locator, name: string): Locator =>
  within.getByRole("button", { name, exact: true });

export const runPhase = (page: Page, text: string): Promise<void> =>
  page.locator(".run-title .pill", { hasText: text }).waitFor();

/** Waits until what is read from the page meets the matcher. */
export const soon = <T>(read: () => Promise<T> | T) => expect.poll(read, { timeout: 60_000 });

/** The rows as text: indented by depth, `*` for spawned and `→` for chained. */
export const outline = (page: Page): Promise<string[]> =>
  rows(page).evaluateAll((elements) =>
    elements.map(({ ariaLevel, dataset: { link, label } }) => {
      const mark = link === "spawned" ? "*" : link === "chained" ? "→" : "";
      return " ".repeat(Number(ariaLevel) - 1) + mark + label;
    }),
  );
