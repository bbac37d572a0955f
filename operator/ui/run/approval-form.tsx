import type { JSX } from "preact";
import { useRef } from "preact/hooks";
import type { JsonObject } from "../../api/json.ts";
import type { Approval } from "../../api/resources.ts";
import { describeApprovers } from "../../runs/people.ts";
import { apiPath, post, useAction } from "../client/http.ts";
import { uploadChosen } from "../components/file-field.tsx";
import { InlineFailure } from "../components/notice.tsx";
import { ParamFields, readParams } from "../components/param-fields.tsx";

export function ApprovalForm(props: { namespace: string; task: string; approval: Approval }): JSX.Element {
  const { message, params = {} } = props.approval;
  const approvers = describeApprovers(props.approval);
  const { busy, error, act } = useAction();
  const comment = useRef<HTMLInputElement>(null);
  const decide = (approved: boolean, values?: JsonObject): Promise<unknown> => {
    const decision = { approved, values, comment: comment.current?.value || undefined };
    return post(apiPath(props.namespace, ["tasks", props.task, "decision"]), decision);
  };
  const approve = (event: Event): void => {
    event.preventDefault();
    const form = event.currentTarget as HTMLFormElement;
    const values = readParams(form, params);
    if (values) act(async () => decide(true, { ...values, ...(await uploadChosen(form, props.namespace)) }));
  };
  return (
    <form class="form" aria-label="Approval" onSubmit={approve}>
      {message && (
        <p class="callout prose" data-phase="Attention">
          {message}
        </p>
      )}
      {approvers && <p class="quiet">Who may decide: {approvers}</p>}
      <ParamFields params={params} />
      <label class="field">
        <span>Comment</span>
        <input class="input" ref={comment} maxLength={4096} placeholder="Optional" />
      </label>
      <InlineFailure error={error} />
      <div class="actions">
        <button type="button" class="button" disabled={busy} onClick={() => act(() => decide(false))}>
          Reject
        </button>
        <button type="submit" class="button primary" disabled={busy}>
          Approve
        </button>
      </div>
    </form>
  );
}
