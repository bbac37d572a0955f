import type { Frames } from "./frames.ts";
import { Processes } from "./processes.ts";

/** An image's STOPSIGNAL can have the kubelet send one of the last two. */
export const STOP_SIGNALS: unknown[] = ["SIGTERM", "SIGINT", "SIGQUIT"];
export const STOPPED_EXIT_CODE = 143;

/**
 * Notices a request to stop that the script handles itself; any other ends the process. It adds no listener, since
 * that would keep a busy script from being stopped, and libraries count the listeners to decide whether to exit.
 */
export function watchForStop(frames: Frames): () => boolean {
  let [stopped, sentByScript] = [false, 0];
  const emit = process.emit as (...args: unknown[]) => boolean;
  const { kill } = process;
  process.kill = (pid, signal = "SIGTERM") => {
    if (pid === process.pid && STOP_SIGNALS.includes(signal)) sentByScript++;
    return kill.call(process, pid, signal);
  };
  process.emit = ((...args: unknown[]) => {
    // A real signal comes with its number.
    if (STOP_SIGNALS.includes(args[0]) && typeof args[2] === "number" && !stopped) {
      if (sentByScript > 0) sentByScript--;
      else {
        stopped = true;
        frames.stopped();
      }
    }
    return emit.apply(process, args);
  }) as typeof process.emit;
  // Node binds `emit` when a signal gets its first listener, and the bootstrap may have added one.
  const early = process.listeners("SIGTERM");
  process.removeAllListeners("SIGTERM");
  for (const listener of early) process.on("SIGTERM", listener);
  return () => stopped;
}

/**
 * Runs the script in a second Node. The kubelet signals only a container's first process and kills the rest once that
 * ends, and a script that waits in `execSync` could not pass the signal on.
 */
export function supervise(args: string[], frames: Frames): void {
  const { spawn }: typeof import("node:child_process") = require("node:child_process");
  let stopping: Processes | undefined;
  for (const signal of STOP_SIGNALS) {
    process.on(signal as NodeJS.Signals, () => {
      if (stopping) return;
      frames.stopped();
      stopping = new Processes();
      stopping.terminate();
    });
  }
  spawn(process.execPath, args, { stdio: "inherit" }).on("exit", async (code, signal) => {
    if (!stopping) process.exit(code ?? 128 + require("node:os").constants.signals[signal ?? "SIGKILL"]);
    // The script may have put a result in the termination message since.
    frames.stopped();
    while (stopping.living().length > 0) await new Promise((resolve) => setTimeout(resolve, 50));
    process.exit(STOPPED_EXIT_CODE);
  });
}
