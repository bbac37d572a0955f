import { execFileSync } from "node:child_process";
import { readFileSync, readlinkSync } from "node:fs";
import { hostname } from "node:os";
import { SYSTEM_PATH } from "../scratch.ts";

/** The process that writes a run. */
export interface Owner {
  pid: number;
  /** Tells it from a later process with the same ID. */
  started: string;
  /** Where that ID means something. */
  machine: string;
}

export const HEARTBEAT_MS = 10_000;
/** An owner on another machine, or in another container, is believed to live for this long after its last heartbeat. */
const SILENCE_MS = 60_000;

const isLinux = process.platform === "linux";

function orEmpty(read: () => string): string {
  try {
    return read().trim();
  } catch {
    return "";
  }
}

/** Empty if there is no such process. */
function startOf(pid: number): string {
  return orEmpty(() => {
    if (!isLinux) {
      const env = { PATH: SYSTEM_PATH, TZ: "UTC" };
      return execFileSync("ps", ["-o", "lstart=", "-p", String(pid)], { encoding: "utf8", env });
    }
    const stat = readFileSync(`/proc/${pid}/stat`, "utf8");
    // Fields 3 and 22 of proc(5). The name before them may hold spaces.
    const fields = stat.slice(stat.lastIndexOf(")") + 2).split(" ");
    return fields[0] === "Z" ? "" : (fields[19] ?? "");
  });
}

const thisMachine = (): string =>
  [
    hostname(),
    orEmpty(() => readFileSync("/proc/sys/kernel/random/boot_id", "utf8")),
    orEmpty(() => readlinkSync("/proc/self/ns/pid")),
  ].join(" ");

export const thisProcess = (): Owner => ({ pid: process.pid, started: startOf(process.pid), machine: thisMachine() });

export function isAlive({ pid, started, machine }: Partial<Owner>, heartbeatAt: number): boolean {
  if (pid && started && machine === thisMachine()) return startOf(pid) === started;
  return Date.now() - heartbeatAt < SILENCE_MS;
}
