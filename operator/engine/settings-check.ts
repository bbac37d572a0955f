import type { Path, Problem } from "../api/problems.ts";
import type { Retry, Service } from "../api/resources.ts";
import { expressionProblem } from "./expression.ts";
import { runProblem } from "./expression-check.ts";
import { RETRY_NAMES } from "./retry.ts";

// Checks the expressions in settings, which do not see the bag.

type Report = (reason: Problem["reason"], path: Path, message: string) => void;

/** `path` leads to what has the `retry`. */
export function checkRetry(report: Report, holder: { retry?: Retry } | undefined, path: Path): void {
  const { when, limit } = holder?.retry ?? {};
  if (when === undefined) return;
  const problem = expressionProblem(when, RETRY_NAMES, false, "bool")?.replace(
    /^the bag has no ("\w+").*/,
    `it cannot read $1, only ${RETRY_NAMES.join(", ")}`,
  );
  if (problem) report("InvalidExpression", [...path, "retry", "when"], problem);
  else if (limit === undefined)
    report("InvalidSpec", [...path, "retry"], "retry.when needs a retry.limit, which is 0 unless it is set");
}

export function checkServiceSettings(report: Report, service: Service, path: Path): void {
  checkRetry(report, service, path);
  checkRetry(report, service.defaults, [...path, "defaults"]);
  const key = service.cache?.key;
  if (key === undefined) return;
  const params = Object.keys(service.params ?? {});
  const isOpen = params.includes("*") || service.children === true;
  const problem =
    expressionProblem(key, [...params, "run"], isOpen)?.replace(
      /^the bag has no ("\w+") at this point(; test.*)?/,
      "it has no param $1",
    ) ?? (isOpen || params.includes("run") ? undefined : runProblem(key));
  if (problem) report("InvalidExpression", [...path, "cache", "key"], problem);
}
