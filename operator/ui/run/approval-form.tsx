import type { JSX } from "preact";
import { useRef } from "preact/hooks";
import type { JsonObject } from "../../api/json.ts";
import type { Approval } from "../../api/resources.ts";
import { apiPath, post, useAction } from "../client/http.ts";
import { InlineFailure } from "../components/notice.tsx";
import { ParamFields, readParams } from "../components/param-fields.tsx";

export function ApprovalForm(props: { namespace: string; task: string; approval: Approval }): JSX.Element {
  const { message, params = {} } = props.approval;
  const { busy, error, act } = useAction();
  const comment = useRef<HTMLInputElement>(null);
  const decide = (approved: boolean, values?: JsonObject): void => {
    const decision = { approved, values, comment: comment.current?.value || undefined };
    act(() => post(apiPath(props.namespace, ["tasks", props.task, "decision"]), decision));
  };
  const approve = (event: Event): void => {
    event.preventDefault();
    const values = readParams(event.currentTarget as HTMLFormElement, params);
    if (values) decide(true, values);
  };
  return (
    <form class="form" aria-label="Approval" onSubmit={approve}>
      {message && (
        <p class="callout prose" data-phase="Attention">
          {message}
        </p>
      )}
      <ParamFields params={params} />
      <label class="field">
        <span>Comment</span>
        <input class="input" ref={comment} maxLength={4096} placeholder="Optional" />
      </label>
      <InlineFailure error={error} />
      <div class="actions">
        <button type="button" class="button" disabled={busy} onClick={() => decide(false)}>
          Reject
        </button>
        <button type="submit" class="button primary" disabled={busy}>
          Approve
        </button>
      </div>
    </form>
  );
}
