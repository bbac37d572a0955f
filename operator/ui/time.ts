import { useEffect, useState } from "preact/hooks";

let serverAhead = 0;

/** Running durations are counted on the server's clock, which the browser's may not agree with. */
export function setServerTime(now: string): void {
  serverAhead = Date.parse(now) - Date.now();
}

/** The time, which renders the component anew each second while `ticking`. */
export function useNow(ticking: boolean): number {
  const [, tick] = useState(0);
  useEffect(() => {
    if (!ticking) return;
    const timer = setInterval(() => tick(Date.now()), 1000);
    return () => clearInterval(timer);
  }, [ticking]);
  return Date.now() + serverAhead;
}
