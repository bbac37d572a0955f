import type { JSX } from "preact";
import { useEffect } from "preact/hooks";
import type { ScheduleSummary } from "../../runs/schedules/shapes.ts";
import { type Loaded, useLoaded } from "../client/http.ts";
import { PhasePill } from "../components/status.tsx";

const REFRESH_MS = 2000;

/** Loads a path again a little after each answer, so that a slow server never has two requests. */
export function useRefreshed<T>(path: string): Loaded<T> {
  const loaded = useLoaded<T>(path);
  const { data, error, reload } = loaded;
  useEffect(() => {
    if (!data && !error) return;
    const refresh = (): void => void (document.hidden || reload());
    const timer = setTimeout(refresh, REFRESH_MS);
    document.addEventListener("visibilitychange", refresh);
    return () => {
      clearTimeout(timer);
      document.removeEventListener("visibilitychange", refresh);
    };
  }, [data, error]);
  return loaded;
}

export function SchedulePill({ schedule }: { schedule: ScheduleSummary }): JSX.Element {
  if (schedule.reason === "InvalidSpec") return <PhasePill phase="Failed" text="Invalid" />;
  return schedule.suspended ? (
    <PhasePill phase="Attention" text="Suspended" />
  ) : (
    <PhasePill phase="Succeeded" text="On" />
  );
}
