import { type ChildProcess, spawn } from "node:child_process";
import { mkdtempSync, realpathSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";

export const SYSTEM_PATH = `/usr/bin:/bin:${process.env.PATH ?? ""}`;

// Its input ends when this process does, however that comes about. The last line lists the groups still alive.
const JANITOR = `
trap '' INT TERM HUP
while read -r line; do groups=$line; done
for group in $groups; do kill -s KILL -- "-$group"; done
rm -rf "$1" || { sleep 1; chmod -R u+rwx "$1"; rm -rf "$1"; }
`;

/** A temporary folder and process groups that do not outlive this process, even when it is killed. */
export class Scratch {
  readonly folder = realpathSync(mkdtempSync(join(tmpdir(), "baton-local-")));
  readonly #groups = new Set<number>();
  readonly #janitor: ChildProcess;
  readonly #cleaned: Promise<unknown>;

  constructor() {
    this.#janitor = spawn("/bin/sh", ["-c", JANITOR, "baton-janitor", this.folder], {
      detached: true,
      stdio: ["pipe", "ignore", "ignore"],
      env: { PATH: SYSTEM_PATH },
    });
    this.#janitor.stdin?.on("error", () => {});
    this.#cleaned = new Promise((resolve) => this.#janitor.once("exit", resolve).once("error", resolve));
  }

  /** The returned function says that the group is gone. */
  track(group: number): () => void {
    this.#groups.add(group);
    this.#tell();
    return () => {
      this.#groups.delete(group);
      this.#tell();
    };
  }

  async remove(): Promise<void> {
    this.#janitor.stdin?.end();
    await this.#cleaned;
  }

  #tell(): void {
    this.#janitor.stdin?.write(`${[...this.#groups].join(" ")}\n`);
  }
}
