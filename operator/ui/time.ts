import { useEffect, useState } from "preact/hooks";

let serverAhead = 0;

/** Running durations are counted on the server's clock, which the browser's may not agree with. */
export function setServerTime(now: string): void {
  serverAhead = Date.parse(now) - Date.now();
}

/** The time, which renders the component anew each second while `ticking`. */
export function useNow(ticking: boolean): number {
  const [ticks, tick] = useState(0);
  useEffect(() => {
    if (!ticking) return;
    // On the second, so that all durations on the page step together.
    const timer = setTimeout(() => tick(ticks + 1), 1000 - (Date.now() % 1000));
    return () => clearTimeout(timer);
  }, [ticking, ticks]);
  return Date.now() + serverAhead;
}
