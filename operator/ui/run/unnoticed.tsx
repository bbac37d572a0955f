import type { JSX } from "preact";
import { useState } from "preact/hooks";
import { isUnnoticed, NO_OPERATOR, UNNOTICED_MS } from "../../runs/unnoticed.ts";
import { Icon } from "../components/icon.tsx";
import { useNow } from "../time.ts";
import type { LiveRun } from "./use-run.ts";

/** Mounted while a run awaits an operator. It speaks up once that has taken too long. */
export function Unnoticed({ run }: { run: LiveRun }): JSX.Element | null {
  const now = useNow(true);
  const [since] = useState(now);
  if (!isUnnoticed(run.summary, now) && now - since < UNNOTICED_MS) return null;
  return (
    <div class="callout headline" data-phase="Attention" role="status">
      <Icon name="alert" />
      <p>
        <strong>{NO_OPERATOR}</strong> It starts as soon as one does. To find out why, run{" "}
        <code>baton doctor -n {run.namespace}</code>
      </p>
    </div>
  );
}
