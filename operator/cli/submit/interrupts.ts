/** A terminal signals the whole process group, and the launcher or npm passes the same signal on. */
const ECHO_MS = 500;

/** Calls `first` on a signal and `again` on later ones. The returned function restores the defaults. */
export function onInterrupt(first: () => void, again: () => void): () => void {
  let firstAt: number | undefined;
  const handle = (): void => {
    if (firstAt === undefined) {
      firstAt = Date.now();
      first();
    } else if (Date.now() - firstAt > ECHO_MS) again();
  };
  process.on("SIGINT", handle).on("SIGTERM", handle);
  return () => void process.off("SIGINT", handle).off("SIGTERM", handle);
}
