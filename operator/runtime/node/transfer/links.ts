import { lstatSync, readlinkSync } from "node:fs";

/** As many as Linux follows. A longer chain leads nowhere. */
const MOST_HOPS = 40;

function targetOf(path: string): string | undefined {
  try {
    return lstatSync(path).isSymbolicLink() ? readlinkSync(path) : undefined;
  } catch {
    return undefined;
  }
}

/** Whether the link at `name` under `root` leaves `root` at any point, by itself or through other links. */
export function leadsOutside(root: string, name: string): boolean {
  const [reached, ahead]: [string[], string[]] = [[], name.split("/")];
  let hops = 0;
  for (let part = ahead.shift(); part !== undefined && hops <= MOST_HOPS; part = ahead.shift()) {
    if (part === "" || part === ".") continue;
    if (part === "..") {
      if (reached.pop() === undefined) return true;
      continue;
    }
    const target = targetOf([root, ...reached, part].join("/"));
    if (target === undefined) reached.push(part);
    else if (target.startsWith("/")) return true;
    else {
      hops++;
      ahead.unshift(...target.split("/"));
    }
  }
  return false;
}
