import { type ChildProcess, execFile, spawn } from "node:child_process";
import { once } from "node:events";
import { closeSync, constants, openSync } from "node:fs";
import { Socket } from "node:net";
import { constants as os } from "node:os";
import { join } from "node:path";
import type { Readable } from "node:stream";
import { promisify } from "node:util";
import type { StreamName } from "./pod-log.ts";
import type { Launch } from "./sandbox.ts";
import { type Scratch, SYSTEM_PATH } from "./scratch.ts";

export type OnOutput = (stream: StreamName, data: Buffer) => void;

export interface ContainerProcess {
  write(input: string): void;
  /** As in a container, SIGTERM reaches only the first process, and SIGKILL the whole group. */
  signal(signal: "SIGTERM" | "SIGKILL"): void;
  /** The exit code, once all output has been handed over. */
  exited: Promise<number>;
}

const STREAMS = ["stdout", "stderr"] as const;
/** How long output may stay open after the exit, held by a process that left the group. */
const DRAIN_MS = 2000;

/** Node would give a child sockets, and on Linux `echo >/dev/stderr` cannot open a socket. */
async function namedPipes(folder: string): Promise<{ reader: Readable; writer: number }[] | undefined> {
  if (process.platform !== "linux") return undefined;
  const paths = STREAMS.map((stream) => join(folder, stream));
  // A sandbox runs as another user. The folder above keeps everyone else out.
  await promisify(execFile)("mkfifo", ["-m", "666", ...paths], { env: { PATH: SYSTEM_PATH } });
  return paths.map((path) => {
    const fd = openSync(path, constants.O_RDONLY | constants.O_NONBLOCK);
    const writer = openSync(path, constants.O_WRONLY);
    return { reader: new Socket({ fd, writable: false }), writer };
  });
}

/** Starts a process group that, like a container, ends with its first process. */
export async function startProcess(
  { argv: [program = "", ...args], env, cwd, stdin }: Launch & { cwd: string; stdin: boolean },
  { folder, scratch }: { folder: string; scratch: Scratch },
  onOutput: OnOutput,
): Promise<ContainerProcess> {
  const pipes = await namedPipes(folder);
  const outputs = pipes?.map(({ writer }) => writer) ?? (["pipe", "pipe"] as const);
  let child: ChildProcess;
  try {
    child = spawn(program, args, { env, cwd, detached: true, stdio: [stdin ? "pipe" : "ignore", ...outputs] });
    if (child.pid === undefined) await once(child, "spawn");
  } catch (error) {
    for (const { reader } of pipes ?? []) reader.destroy();
    throw error;
  } finally {
    for (const { writer } of pipes ?? []) closeSync(writer);
  }
  const group = child.pid as number;
  const forget = scratch.track(group);
  let gone = false;
  const signal = (name: NodeJS.Signals): void => {
    try {
      if (!gone) process.kill(name === "SIGKILL" ? -group : group, name);
    } catch {
      // The group has no member left.
    }
  };
  const readers = STREAMS.map((stream, at) =>
    (pipes?.[at]?.reader ?? (child[stream] as Readable)).on("data", (data: Buffer) => onOutput(stream, data)),
  );
  const drained = Promise.allSettled(readers.map((reader) => once(reader, "close")));
  // A script need not read its input.
  child.stdin?.on("error", () => {});

  const exited = once(child, "exit").then(async ([code, killedBy]) => {
    signal("SIGKILL");
    gone = true;
    forget();
    const giveUp = setTimeout(() => setImmediate(() => readers.map((reader) => reader.destroy())), DRAIN_MS);
    await drained;
    clearTimeout(giveUp);
    return code ?? 128 + os.signals[killedBy as NodeJS.Signals];
  });
  return { write: (input) => void child.stdin?.write(input), signal, exited };
}
