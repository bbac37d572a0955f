import type { KubeObject } from "./cluster.ts";
import { refuse } from "./refuse.ts";

/** Whether a condition holds, and what was seen, in words. */
export type Verdict = { met: boolean; seen: string; hopeless?: boolean };
export type Condition = (object: KubeObject) => Verdict;

type Count = "replicas" | "updatedReplicas" | "readyReplicas" | "availableReplicas";
type DaemonCount = "desiredNumberScheduled" | "updatedNumberScheduled" | "numberAvailable";

interface Status extends Partial<Record<Count | DaemonCount, number>> {
  observedGeneration?: number;
  conditions?: { type: string; status: string; reason?: string; message?: string; observedGeneration?: number }[];
}

const STALE: Verdict = { met: false, seen: "its controller has not seen the latest change" };
const statusOf = ({ status }: KubeObject): Status => (status ?? {}) as Status;
const isSameWord = (a: string, b: string): boolean => String(a).toLowerCase() === b.toLowerCase();
const isStale = (object: KubeObject, observed = statusOf(object).observedGeneration): boolean =>
  typeof observed === "number" && observed < (object.metadata.generation ?? 0);

function ofType(object: KubeObject, type: string, wanted: string): Verdict {
  const found = statusOf(object).conditions?.find((condition) => isSameWord(condition.type, type));
  if (!found) return { met: false, seen: `it has no condition ${type}` };
  if (isStale(object, found.observedGeneration)) return STALE;
  const why = found.message || found.reason;
  return { met: isSameWord(found.status, wanted), seen: `${found.type} is ${found.status}${why ? `: ${why}` : ""}` };
}

/** The test that follows a field's path, if it is one. */
function testIn(text: string): ((value: unknown) => boolean) | undefined {
  const [, operator, operand = ""] = /^(=(?!=)|>|<| in )(.*)$/s.exec(text) ?? [];
  if (text === "") return () => true;
  if (operator === "=") return (value) => String(value) === operand;
  if (operator === " in " && /^\(.*\)$/s.test(operand))
    return (value) =>
      operand
        .slice(1, -1)
        .split(/\s*,\s*/)
        .includes(String(value));
  if (!/^-?\d+(\.\d+)?$/.test(operand) || operator === " in ") return undefined;
  return (value) => (operator === ">" ? Number(value) > Number(operand) : Number(value) < Number(operand));
}

function atField(object: KubeObject, path: string, test: (value: unknown) => boolean): Verdict {
  const value = path
    .split(".")
    .slice(1)
    .reduce<unknown>((within, key) => (Object.hasOwn(Object(within), key) ? Object(within)[key] : undefined), object);
  if (value === undefined || value === null) return { met: false, seen: `${path} is not set` };
  if (path.startsWith(".status") && isStale(object)) return STALE;
  // A field of a Secret must not reach the log.
  const shown = typeof value === "object" || object.kind === "Secret" ? "set" : String(value);
  return { met: test(value), seen: `${path} is ${shown}` };
}

/** Every pod is of the latest template and available. Kinds that have no rollout need no wait. */
function rolledOut(object: KubeObject): Verdict {
  const { apiVersion, kind } = object;
  if (apiVersion !== "apps/v1" || !["Deployment", "StatefulSet", "DaemonSet"].includes(kind))
    return { met: true, seen: "it has no rollout" };
  const status = statusOf(object);
  if (isStale(object, status.observedGeneration ?? 0)) return STALE;
  const spec = object.spec as { replicas?: number; updateStrategy?: { rollingUpdate?: { partition?: number } } };
  const [wanted = 0, all = 0, updated = 0, available = 0] =
    kind === "DaemonSet"
      ? [status.desiredNumberScheduled, 0, status.updatedNumberScheduled, status.numberAvailable]
      : [spec.replicas, status.replicas, status.updatedReplicas, status.availableReplicas];
  const toUpdate = wanted - (spec.updateStrategy?.rollingUpdate?.partition ?? 0);
  const stuck = status.conditions?.find(({ reason }) => reason === "ProgressDeadlineExceeded");
  const seen = `of ${wanted} pods, ${updated} are up to date and ${available} available`;
  if (stuck) return { met: false, hopeless: true, seen: `its rollout is past its progress deadline; ${seen}` };
  const met = updated >= toUpdate && available >= wanted && all <= wanted;
  return { met, seen: all > wanted ? `${seen}, with ${all - wanted} more still to stop` : seen };
}

export function parseCondition(param: string, text: string): Condition {
  if (text === "rollout") return rolledOut;
  const [, path, rest = ""] = /^((?:\.[\w-]+)+)(.*)$/s.exec(text) ?? [];
  const test = testIn(rest);
  if (path && test) return (object) => atField(object, path, test);
  const [, type, status = "True"] = /^([A-Za-z][\w./-]*)(?:=(True|False|Unknown))?$/i.exec(text) ?? [];
  if (type) return (object) => ofType(object, type, status);
  refuse(`${param} must be like Ready, Ready=False, .status.phase=Running or rollout, but is ${JSON.stringify(text)}`);
}
