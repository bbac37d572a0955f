import { homedir } from "node:os";
import { isAbsolute, join, resolve } from "node:path";

/** Where local runs are kept. docs/architecture.md has the layout. */
export function stateFolder({ BATON_STATE_DIR: own, XDG_STATE_HOME: xdg }: NodeJS.ProcessEnv = process.env): string {
  if (own) return resolve(own);
  // The XDG specification says to ignore a relative path.
  return join(xdg && isAbsolute(xdg) ? xdg : join(homedir(), ".local", "state"), "baton");
}
