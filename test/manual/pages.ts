// Reads the manual's pages as tests. docs/testing.md#testing-the-manual has the conventions.
import { globSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { ROOT } from "../support/commands.ts";

export interface FileExample {
  kind: "file";
  name: string;
  text: string;
  /** The block goes on with the `services` of a file that an earlier block began. */
  append: boolean;
}

export interface CommandExample {
  kind: "command";
  /** `PAGE:LINE`. */
  place: string;
  command: string;
  output: string;
  exitCode: number;
  needsCluster: boolean;
}

export type Example = FileExample | CommandExample;

/** Every page whose examples are run. A new page under docs/how-to joins by itself. */
export const TESTED_PAGES: string[] = globSync(
  [
    "docs/tutorial.md",
    "docs/from-argo.md",

    "docs/programming-guide.md",
    "docs/how-to/*.md",
    "docs/reference/resources.md",
    "docs/reference/std.md",
  ],
  { cwd: ROOT },
).sort();

const BLOCK = /^(?:<!-- test: ([^\n]*) -->\n)?```(\w*)\n(.*?)^```$/gms;
const FILE_NAME = /^(?:#|\/\/) ([\w/-]+\.\w+)(, under services)?\n/;
const COMMAND = /^\$ ((?:.*\\\n)*.*)\n((?:(?!\$ ).*\n)*)/gm;

export function parseExamples(page: string, markdown: string): Example[] {
  const placeOf = (offset: number): string => `${page}:${markdown.slice(0, offset).split("\n").length}`;
  return [...markdown.matchAll(BLOCK)].flatMap((block): Example[] => {
    const [whole, marker, language, text = ""] = block;
    const place = placeOf(block.index);
    if (language === "mermaid" || /^skip, because \S/.test(marker ?? "")) return [];
    if (marker !== undefined && marker !== "cluster") {
      throw new Error(`${place}: a marker is "test: cluster" or "test: skip, because REASON"`);
    }
    if (language === "console" && text.startsWith("$ ")) {
      const textStart = block.index + whole.lastIndexOf(text);
      return [...text.matchAll(COMMAND)].map(({ 1: command = "", 2: output = "", index }) => ({
        kind: "command",
        place: placeOf(textStart + index),
        command,
        output,
        exitCode: Number(/# exits with (\d+)$/.exec(command)?.[1] ?? 0),
        needsCluster: marker === "cluster",
      }));
    }
    const [, name, append] = FILE_NAME.exec(text) ?? [];
    if (!name) throw new Error(`${place}: start this block with its file's name, or make it a console block`);
    return [{ kind: "file", name, text: append ? text.replace(/^(?=.)/gm, "    ") : text, append: Boolean(append) }];
  });
}

export const examplesOf = (page: string): Example[] => parseExamples(page, readFileSync(join(ROOT, page), "utf8"));

/** The pages that have something to run with, or without, a cluster. */
export const pagesWithCommands = (needsCluster: boolean): string[] =>
  TESTED_PAGES.filter((page) => examplesOf(page).some((e) => e.kind === "command" && e.needsCluster === needsCluster));
