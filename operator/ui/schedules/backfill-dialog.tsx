import type { JSX } from "preact";
import { useState } from "preact/hooks";
import { formatInZone } from "../../api/zoned-time.ts";
import type { BackfillPlan, ScheduleSummary } from "../../runs/schedules/shapes.ts";
import { describeTimes } from "../../runs/schedules/words.ts";
import { post, useAction } from "../client/http.ts";
import { Dialog } from "../components/controls.tsx";
import { InlineFailure } from "../components/notice.tsx";
import { counted } from "../model/format.ts";

const RERUNS = {
  Failed: "Start again those that failed",
  Succeeded: "Start again those that succeeded",
  Unknown: "Start those that may have had a run",
};

function queryOf(form: HTMLFormElement): object {
  const fields = new FormData(form);
  const [from, to, parallel] = ["from", "to", "parallel"].map((name) => String(fields.get(name)).trim() || undefined);
  return { from, to, parallel: parallel && Number(parallel), rerun: fields.getAll("rerun") };
}

function Preview({ plan }: { plan: BackfillPlan }): JSX.Element {
  const starting = plan.times.filter(({ starts }) => starts).map(({ time }) => formatInZone(time, plan.timeZone));
  return (
    <div class="callout" data-phase="Pending">
      <p>{describeTimes(plan)}.</p>
      {starting.length === 0 && <p>Nothing to start.</p>}
      {starting.length === 1 && <p>It starts {starting[0]}.</p>}
      {starting.length > 1 && (
        <p>
          It starts {starting[0]} first and {starting.at(-1)} last.
        </p>
      )}
    </div>
  );
}

/** The first Enter shows what would start, and the second starts it. */
export function BackfillDialog(props: { path: string; schedule: ScheduleSummary; onClose(): void }): JSX.Element {
  const { path, schedule, onClose } = props;
  const { error, act } = useAction();
  const [preview, setPreview] = useState<{ query: string; plan: BackfillPlan }>();
  const starting = preview?.plan.times.filter(({ starts }) => starts).length ?? 0;
  const submit = (event: Event): void => {
    event.preventDefault();
    const form = event.currentTarget as HTMLFormElement;
    const query = queryOf(form);
    const text = JSON.stringify(query);
    if (starting > 0 && preview?.query === text)
      act(() => post(path, query).then(() => form.closest("dialog")?.close()));
    else act(async () => setPreview({ query: text, plan: await post(path, { ...query, dryRun: true }) }));
  };
  return (
    <Dialog title={`Backfill ${schedule.name}`} onClose={onClose}>
      <form class="form" onSubmit={submit} onInput={() => setPreview(undefined)}>
        <p class="quiet">
          Each past time that has had no run gets one. Dates are in {schedule.timeZone}, and both ends are included.
        </p>
        <label class="field">
          From
          <input class="input" name="from" placeholder="YYYY-MM-DD, or with HH:MM" required autofocus />
        </label>
        <label class="field">
          To
          <input class="input" name="to" placeholder="Default: now" />
        </label>
        <label class="field">
          Runs at a time
          <input class="input" name="parallel" type="number" min={1} placeholder="Default: 3" />
        </label>
        <div class="field">
          {Object.entries(RERUNS).map(([outcome, label]) => (
            <label class="check" key={outcome}>
              <input type="checkbox" name="rerun" value={outcome} /> {label}
            </label>
          ))}
        </div>
        <div role="status">{preview && <Preview plan={preview.plan} />}</div>
        <InlineFailure error={error} />
        <div class="actions">
          <button type="submit" class="button primary">
            {starting > 0 ? `Start ${counted(starting, "run")}` : "Preview"}
          </button>
        </div>
      </form>
    </Dialog>
  );
}
