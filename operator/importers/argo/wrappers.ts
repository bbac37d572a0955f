import { posix } from "node:path";
import { mapValues } from "../../api/json.ts";
import type { Retry, Service, Step } from "../../api/resources.ts";
import { changeStep } from "./archives.ts";
import { withoutSlash } from "./artifacts.ts";
import { uploadStep } from "./buckets.ts";
import type { Caller } from "./call.ts";
import { durationText } from "./durations.ts";
import type { Field } from "./field.ts";
import { celName } from "./names.ts";
import { factsOf } from "./outcomes.ts";
import { outputParameter, outputStep } from "./outputs.ts";
import { backoffOf } from "./policy.ts";
import type { Template } from "./template.ts";
import { computed, fieldValue, grouped, literal, named, type Scope } from "./value.ts";

// Composite services around a template's own, for what Argo does before and after it.

const MOST_ATTEMPTS = 11;

/** Steps for after a pod: they copy its files to their buckets, and compute its other outputs. */
export function stepsAfterPod(template: Template, scope: Scope, caller: Caller): Step[] {
  const uploads = template.declared("outputs", "artifacts").flatMap(([name, field]): Step[] => {
    const output = template.outputs.get(`artifacts.${name}`);
    if (!output || !field.get("s3").present) return [];
    const packed = field.get("archive", "none").present
      ? undefined
      : caller.names.of(`packed ${name}`, `${name}_packed`);
    const path = withoutSlash(fieldValue(field.get("path"), scope));
    const base =
      path.literal === undefined
        ? computed(`${grouped(path.cel)}.find("([^/]+)/*$")`)
        : literal(posix.basename(path.literal));
    const steps = [
      ...(packed ? [changeStep("pack", named(output.name), base, packed, caller)] : []),
      uploadStep(field.get("s3"), named(packed ?? output.name), template.account, scope, caller),
    ];
    return steps.map((step) => ({ ...step, when: output.optional ? `${celName(output.name)} != null` : undefined }));
  });
  const isFromPod = (field: Field, kind: string): boolean =>
    kind === "artifacts" || field.get("valueFrom", "path").present;
  return [
    ...uploads,
    ...outputStep(template, (field, kind) => (isFromPod(field, kind) ? null : outputParameter(field, scope))),
  ];
}

/** The params of a composite that hands all of them on. */
export const withoutPlaces = (params: Service["params"]): Service["params"] =>
  params && mapValues(params, ({ path: _path, mode: _mode, ...param }) => param);

/** Baton's retry of a composite goes on from the step that failed. Argo's starts again, so each attempt is a step. */
export function attemptSteps(template: Template, service: string, retry: Retry, field: Field, scope: Scope): Step[] {
  const count = (retry.limit ?? 0) + 1;
  if (count > MOST_ATTEMPTS || retry.when || retry.maxDuration) {
    field.report.add(
      field.place,
      "Argo runs all of this template's steps again, and Baton's retry only those that failed; keep it if that will do",
    );
    return [{ service, retry }];
  }
  const { first, factor, cap = Number.POSITIVE_INFINITY } = backoffOf(field.get("backoff"), scope);
  template.usesStd ||= first > 0;
  return Array.from({ length: count }, (_, at): Step[] => {
    const when = at === 0 ? undefined : `${factsOf(`attempt_${at}`)}.phase == "Failed"`;
    const duration = durationText(Math.min(first * factor ** (at - 1), cap));
    const attempt = { name: `attempt_${at + 1}`, service, when, continueOnFailure: at + 1 < count || undefined };
    return when && first > 0
      ? [{ name: `wait_${at}`, service: "sleep", when, with: { duration } }, attempt]
      : [attempt];
  }).flat();
}
