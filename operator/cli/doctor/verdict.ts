/** What one check found. A warning does not stop runs, but something will not work. */
export interface Verdict {
  state: "ok" | "warning" | "fault" | "skipped";
  message: string;
  /** What to do about a warning or a fault. */
  cure?: string;
}

export const ok = (message: string): Verdict => ({ state: "ok", message });
export const warning = (message: string, cure: string): Verdict => ({ state: "warning", message, cure });
export const fault = (message: string, cure: string): Verdict => ({ state: "fault", message, cure });
export const skipped = (why: string): Verdict => ({ state: "skipped", message: `not checked, as ${why}` });

export const OPERATOR_LOG = "kubectl logs -n baton-system -l app.kubernetes.io/name=baton";
