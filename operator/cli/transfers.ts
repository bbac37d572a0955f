import { formatSize } from "../runs/files/describe.ts";
import type { TransferOptions } from "../runs/files/files.ts";
import { Interrupted } from "./exit.ts";
import { oneLine } from "./text.ts";

const REDRAW_MS = 200;
const SIGNALS = ["SIGINT", "SIGTERM", "SIGHUP"];
const CLEAR_LINE = "\r\x1b[K";

/** Runs one transfer, with its progress on a terminal. A signal ends it in good order, so that it cleans up. */
export async function attended<T>(title: string, transfer: (options: TransferOptions) => Promise<T>): Promise<T> {
  const stopping = new AbortController();
  const stop = (): void => stopping.abort(new Interrupted());
  const { stderr } = process;
  let moved = 0;
  const draw = (): void =>
    void stderr.write(CLEAR_LINE + oneLine(`${title}: ${formatSize(moved)}`, stderr.columns - 1));
  const drawing = stderr.isTTY ? setInterval(draw, REDRAW_MS) : undefined;
  const onProgress = (bytes: number): void => {
    moved = bytes;
  };
  for (const signal of SIGNALS) process.on(signal, stop);
  try {
    return await transfer({ signal: stopping.signal, onProgress });
  } catch (error) {
    throw stopping.signal.reason ?? error;
  } finally {
    for (const signal of SIGNALS) process.off(signal, stop);
    clearInterval(drawing);
    if (drawing) stderr.write(CLEAR_LINE);
  }
}
