import { describeTolerated } from "../api/counts.ts";
import { isFinished, isRoot, type Runnable } from "../api/resources.ts";
import { isRelay, type Milestone, milestonesBetween } from "./milestones.ts";

/** What a Kubernetes Event will say. */
export interface Notice {
  type: "Normal" | "Warning";
  reason: "Started" | "Succeeded" | "Failed" | "Cancelled" | "Retrying" | "Waiting" | "MetricsDropped";
  message: string;
  /** A run's start or end, which its Tasks' Events must not crowd out. */
  landmark?: boolean;
}

const explain = ({ reason, message }: { reason?: string; message?: string } = {}): string =>
  [reason, message].filter(Boolean).join(": ");

function noticeOf({ of, stage, object, previous }: Milestone): Notice | undefined {
  const landmark = of === "run";
  if (stage === "retried") {
    return {
      type: "Warning",
      reason: "Retrying",
      message: `Attempt ${previous?.number} ended with ${explain(previous)}`,
    };
  }
  if (stage === "failed" && landmark === isRoot(object)) {
    return { type: "Warning", reason: "Failed", message: explain(object.status), landmark };
  }
  if (!landmark) return undefined;
  if (stage === "started") {
    const message = object.status?.retriedAt ? "The run was retried" : "The run started";
    return { type: "Normal", reason: "Started", message, landmark };
  }
  if (stage === "succeeded") {
    const tolerated = object.status?.toleratedFailures;
    const message = `The run succeeded${tolerated ? `; ${describeTolerated(tolerated)}` : ""}`;
    return { type: "Normal", reason: "Succeeded", message, landmark };
  }
  return { type: "Normal", reason: "Cancelled", message: "The run was cancelled", landmark };
}

function waitOf(object: Runnable): string | undefined {
  const saysSo = object.kind === "Task" ? object.status?.waitingSince || !object.status?.attempts : isRoot(object);
  return saysSo && !isFinished(object) && !isRelay(object) ? object.status?.reason : undefined;
}

export function noticesBetween(before: Runnable, after: Runnable): Notice[] {
  const notices = milestonesBetween(before, after).flatMap((milestone) => noticeOf(milestone) ?? []);
  const wait = waitOf(after);
  if (wait && wait !== waitOf(before))
    notices.push({ type: "Normal", reason: "Waiting", message: explain(after.status) });
  return notices;
}
