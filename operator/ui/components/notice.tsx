import type { ComponentChildren, JSX } from "preact";
import type { RequestError } from "../client/http.ts";
import type { StreamState } from "../client/stream.ts";
import { Icon, type IconName } from "./icon.tsx";

/** Fills a place that has nothing else to show. */
export function Notice(props: { icon: IconName; title: string; children?: ComponentChildren }): JSX.Element {
  return (
    <div class="notice">
      <span class="notice-icon">
        <Icon name={props.icon} />
      </span>
      <h2>{props.title}</h2>
      <div class="notice-body">{props.children}</div>
    </div>
  );
}

const TITLES: Record<number, string> = { 0: "No connection", 403: "You do not have access", 404: "Not found" };

export function Failure({ error, retry }: { error: RequestError; retry?: () => void }): JSX.Element {
  return (
    <Notice icon={error.status === 403 ? "lock" : "alert"} title={TITLES[error.status] ?? "That did not work"}>
      <p role="alert">{error.message}</p>
      {retry && (
        <button type="button" class="button" onClick={retry}>
          Try again
        </button>
      )}
    </Notice>
  );
}

export function InlineFailure({ error }: { error: RequestError | undefined }): JSX.Element | null {
  if (!error) return null;
  return (
    <div class="callout" data-phase="Failed" role="alert">
      {(error.problems.length > 0 ? error.problems : [error.message]).map((line) => (
        <p key={line}>{line}</p>
      ))}
    </div>
  );
}

export function Loading(): JSX.Element {
  return (
    <div class="loading" role="status" aria-label="Loading">
      <span />
      <span />
      <span />
      <span />
    </div>
  );
}

export function Liveness({ stream }: { stream: StreamState }): JSX.Element | null {
  if (stream.phase !== "live" && stream.phase !== "retrying") return null;
  return (
    <span class="liveness" data-phase={stream.error ? "Attention" : "Succeeded"} title={stream.error?.message}>
      {stream.error ? "Reconnecting" : "Live"}
    </span>
  );
}
