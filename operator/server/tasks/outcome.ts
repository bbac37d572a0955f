import { formatCount } from "../../api/limits.ts";
import { type Chain, phaseOf } from "../../api/resources.ts";
import { stepLabel } from "../../api/steps.ts";
import { stepsOf } from "../../state/children.ts";
import type { Context } from "../../state/context.ts";
import { HttpError } from "../http-error.ts";
import type { CallingTask } from "./caller.ts";
import { extract } from "./extract.ts";
import type { Extraction } from "./requests.ts";

const RESULTS_CHARACTERS = 16_000_000;

/** Names the root cause alone, so that the message does not grow on its way up. */
async function errorOf(context: Context, chain: Chain): Promise<string | undefined> {
  const { cause, message, step = 0 } = chain.status ?? {};
  if (phaseOf(chain) === "Succeeded") return undefined;
  if (cause) return `${cause.service} failed: ${cause.message}`;
  const stoppedAt = (await stepsOf(context, chain))[step];
  const label = stoppedAt ? stepLabel(stoppedAt) : chain.metadata.name;
  return phaseOf(chain) === "Cancelled" ? `${label} was cancelled` : `${label} failed: ${message}`;
}

/** How a finished child ended, as JSON text. Stored values go into it as they are, so nothing is parsed or lost. */
export async function outcomeText(
  context: Context,
  caller: CallingTask,
  { id, chain }: { id: string; chain: Chain },
  knobs: Extraction = {},
): Promise<string> {
  const { name, namespace } = chain.metadata;
  const members: string[] = [];
  const files: string[] = [];
  let size = 0;
  for (const [key, ref] of await extract(context, caller, chain, knobs)) {
    const text = await context.values.text(namespace, ref);
    members.push(`${JSON.stringify(key)}:${text}`);
    if (ref.file) files.push(key);
    size += text.length;
    if (size <= RESULTS_CHARACTERS) continue;
    const message = `the results of ${name} are over the limit of ${formatCount(RESULTS_CHARACTERS)} characters`;
    throw new HttpError(403, "ResultsTooLarge", message);
  }
  const head = { id, name, phase: phaseOf(chain), error: await errorOf(context, chain), cause: chain.status?.cause };
  return `${JSON.stringify({ ...head, ...(files.length > 0 && { files }) }).slice(0, -1)},"results":{${members.join(",")}}}`;
}
