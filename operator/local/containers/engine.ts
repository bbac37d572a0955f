import { spawn } from "node:child_process";
import { once } from "node:events";
import { text } from "node:stream/consumers";

const ANSWER_MS = 60_000;

/** The engine's standard output. Any exit but 0 throws its complaint. */
async function ask(program: string, args: readonly string[], signal?: AbortSignal): Promise<string> {
  // In a group of its own, so that Ctrl-C does not end the very command that removes a container.
  const child = spawn(program, args, { detached: true, stdio: ["ignore", "pipe", "pipe"], signal });
  const [[code], stdout, stderr] = await Promise.all([once(child, "close"), text(child.stdout), text(child.stderr)]);
  if (code === 0) return stdout;
  const complaint = stderr.split("\n").findLast((line) => line.trim() && !/^(Run|See) '.* --help'/.test(line));
  throw new Error(complaint?.replace(/^Error: /, "") ?? `${program} ${args[0]} ended with ${code}`);
}

/** Docker or Podman, through the command line that they share. */
export class Engine {
  readonly program: string;
  readonly isPodman: boolean;
  /** Root in its containers is this machine's user. */
  readonly isRootless: boolean;

  constructor(program: string, traits: Pick<Engine, "isPodman" | "isRootless">) {
    this.program = program;
    this.isPodman = traits.isPodman;
    this.isRootless = traits.isRootless;
  }

  run(args: readonly string[], signal?: AbortSignal): Promise<string> {
    return ask(this.program, args, signal);
  }

  succeeds(args: readonly string[], signal?: AbortSignal): Promise<boolean> {
    return this.run(args, signal).then(
      () => true,
      () => false,
    );
  }
}

/** A `docker` may be only a client with no engine behind it, or Podman under that name. */
async function connect(program: string): Promise<Engine> {
  const info = JSON.parse(await ask(program, ["info", "--format", "{{json .}}"], AbortSignal.timeout(ANSWER_MS)));
  if (info.ServerErrors?.length) throw new Error(info.ServerErrors[0]);
  const isRootless = info.host?.security?.rootless ?? info.SecurityOptions?.includes("name=rootless");
  return new Engine(program, { isPodman: info.host !== undefined, isRootless: isRootless === true });
}

async function search(): Promise<Engine> {
  const chosen = process.env.BATON_CONTAINER_ENGINE;
  if (chosen === "none") throw new Error("BATON_CONTAINER_ENGINE is none");
  const faults: string[] = [];
  for (const program of chosen ? [chosen] : ["docker", "podman"]) {
    try {
      return await connect(program);
    } catch (error) {
      const { code, message } = error as NodeJS.ErrnoException;
      const why = code === "ABORT_ERR" ? "it gave no answer in a minute" : message;
      faults.push(code === "ENOENT" ? `${program} is not installed` : `${program} does not work (${why})`);
    }
  }
  throw new Error(faults.join(", and "));
}

let found: Promise<Engine> | undefined;

/** The engine that BATON_CONTAINER_ENGINE names, or else the first of Docker and Podman that answers. */
export function findEngine(): Promise<Engine> {
  found ??= search();
  return found;
}
