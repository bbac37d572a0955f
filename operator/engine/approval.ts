import { own } from "../api/json.ts";
import { didYouMean } from "../api/problems.ts";
import type { Approval, Decision } from "../api/resources.ts";
import { quoted, typeMessage } from "./arguments.ts";
import { failure, type Progress } from "./progress.ts";
import { withinLimits } from "./results.ts";

/** An approval's outcome. A decision with a mistake in it leaves the step waiting, so that it can be put right. */
export function judgeApproval(
  { params = {} }: Approval,
  decision: Decision,
): Progress | { state: "mistaken"; message: string } {
  if (!decision.approved) return failure("Rejected", decision.comment ? `Rejected: ${decision.comment}` : "Rejected");
  const given = decision.values ?? {};
  const declared = Object.entries(params);
  const unknown = Object.keys(given).find((name) => !own(params, name));
  const missing = declared.filter(
    ([name, param]) => own(given, name) === undefined && param.default === undefined && !param.optional,
  );
  const values = declared.map(
    ([name, param]) => [name, param, Object.hasOwn(given, name) ? given[name] : param.default] as const,
  );
  const message =
    (unknown && `The approval has no param "${unknown}"${didYouMean(unknown, Object.keys(params))}`) ||
    (missing.length > 0 && `The approval needs a value for ${quoted(missing.map(([name]) => name))}`) ||
    values.map(([name, param, value]) => typeMessage("The approval", name, param, value ?? null)).find(Boolean);
  if (message) return { state: "mistaken", message };
  return withinLimits(new Map(values.map(([name, , value]) => [name, JSON.stringify(value ?? null)])));
}
