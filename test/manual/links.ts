// Finds the links between Markdown pages that lead nowhere.
import { existsSync, readFileSync } from "node:fs";
import { dirname, join } from "node:path";

const withoutBlocks = (markdown: string): string => markdown.replace(/^ *```.*?^ *```$/gms, "");

/** The anchors that GitHub gives a page's headings. */
function anchorsOf(path: string): Set<string> {
  const anchors = new Set<string>();
  for (const [, heading = ""] of withoutBlocks(readFileSync(path, "utf8")).matchAll(/^#+ (.*)$/gm)) {
    const slug = heading
      .replace(/\]\(.*?\)/g, "")
      .toLowerCase()
      .replace(/[^\p{L}\p{N} _-]/gu, "")
      .replaceAll(" ", "-");
    let anchor = slug;
    for (let repeat = 1; anchors.has(anchor); repeat++) anchor = `${slug}-${repeat}`;
    anchors.add(anchor);
  }
  return anchors;
}

/** The relative links of a page whose file or heading does not exist. */
export function brokenLinks(path: string): string[] {
  const prose = withoutBlocks(readFileSync(path, "utf8")).replace(/`[^`\n]*`/g, "");
  const links = [...prose.matchAll(/(?:\]\(|^\[[^\]]+\]: +)(?![a-z]+:)([^)\s]+)/gm)].map(([, link = ""]) => link);
  return links.filter((link) => {
    const [file = "", anchor] = link.split("#");
    const target = file ? join(dirname(path), decodeURI(file)) : path;
    return !existsSync(target) || (anchor !== undefined && target.endsWith(".md") && !anchorsOf(target).has(anchor));
  });
}
