import { type ChildProcess, spawn } from "node:child_process";
import { mkdtempSync, realpathSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";

export const SYSTEM_PATH = `/usr/bin:/bin:${process.env.PATH ?? ""}`;

// Its input ends when this process does, however that comes about. The last line lists the groups and the containers
// still alive, the newest container first. One that was being created at that moment is there for the second try.
const JANITOR = `
trap '' INT TERM HUP
while IFS=: read -r a b c; do groups=$a containers=$b engine=$c; done
for group in $groups; do kill -s KILL -- "-$group"; done
for pause in \${containers:+0 2}; do
  sleep "$pause"
  for container in $containers; do PATH=$2 "$engine" rm --force --volumes "$container"; done
done
rm -rf "$1" || { sleep 1; chmod -R u+rwx "$1"; rm -rf "$1"; }
`;

/** A temporary folder, process groups and containers that do not outlive this process, even when it is killed. */
export class Scratch {
  readonly folder = realpathSync(mkdtempSync(join(tmpdir(), "baton-local-")));
  readonly #groups = new Set<number>();
  readonly #containers = new Set<string>();
  #engine = "";
  readonly #janitor: ChildProcess;
  readonly #cleaned: Promise<unknown>;

  constructor() {
    this.#janitor = spawn("/bin/sh", ["-c", JANITOR, "baton-janitor", this.folder, process.env.PATH ?? ""], {
      detached: true,
      stdio: ["pipe", "ignore", "ignore"],
      // The engine is found and configured through the environment.
      env: { ...process.env, PATH: SYSTEM_PATH },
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

  /** The returned function says that the container is gone. */
  trackContainer(engine: string, name: string): () => void {
    this.#engine = engine;
    this.#containers.add(name);
    this.#tell();
    return () => {
      this.#containers.delete(name);
      this.#tell();
    };
  }

  async remove(): Promise<void> {
    this.#janitor.stdin?.end();
    await this.#cleaned;
  }

  #tell(): void {
    const containers = [...this.#containers].reverse().join(" ");
    this.#janitor.stdin?.write(`${[...this.#groups].join(" ")}:${containers}:${this.#engine}\n`);
  }
}
