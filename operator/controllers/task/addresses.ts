import { fileNames, isAddress, isFileHandle } from "../../api/files.ts";
import { canonicalJson, own } from "../../api/json.ts";
import { isFinished, phaseOf, type Step, type TaskStatus, type ValueRefs } from "../../api/resources.ts";
import { quoted } from "../../engine/arguments.ts";
import { failure } from "../../engine/progress.ts";
import { failedInEarlierRound } from "../../engine/retry.ts";
import { failedWith, failureOf } from "../../engine/status.ts";
import { waiting } from "../../engine/task-status.ts";
import type { TaskUpdate, Work } from "../../executors/executor.ts";
import { childName, createChain, reopenChild } from "../../state/children.ts";
import type { Context } from "../../state/context.ts";
import { FETCH_SERVICE } from "../../std/services.ts";

// A file param may be given an `s3://` or `https://` address. A Chain under the Task has pods fetch those, and the call
// goes on as if it had been given the files. The operator itself never connects to such an address.

interface Wanted {
  name: string;
  isList: boolean;
}

export const withFetched = (work: Work, fetched: ValueRefs | undefined): Work =>
  fetched ? { ...work, inputs: { ...work.inputs, ...fetched } } : work;

async function paramsWithAddresses({ values }: Context, { task, service, inputs }: Work): Promise<Wanted[]> {
  const wanted: Wanted[] = [];
  for (const name of fileNames(service.params)) {
    const ref = own(inputs, name);
    const value = ref && (await values.value(task.metadata.namespace, ref));
    if ([value].flat().some(isAddress)) wanted.push({ name, isList: Array.isArray(value) });
  }
  return wanted;
}

/** The Chain's bag has only numbered names, so that no param's name can supply one of the fetching service's own. */
function stepOf({ service }: Work, { name, isList }: Wanted, index: number): Step {
  const { secretName, serviceAccountName } = own(service.params, name)?.fetch ?? {};
  return {
    service: FETCH_SERVICE,
    with: {
      addresses: `@given_${index}`,
      ...(secretName && { auth_secret: secretName }),
      ...(serviceAccountName && { service_account: serviceAccountName }),
    },
    as: { [isList ? "files" : "file"]: `fetched_${index}` },
  };
}

/** Gives the files for the arguments that have addresses, or else what the Task does until it has them. */
export async function fetchAddresses(
  context: Context,
  work: Work,
  status: TaskStatus,
): Promise<{ fetched?: ValueRefs } | TaskUpdate> {
  const wanted = await paramsWithAddresses(context, work);
  if (wanted.length === 0) return {};
  const { task, inputs } = work;
  const { round = 0 } = status;
  const steps = wanted.map((param, index) => stepOf(work, param, index));
  // A retry with mended code may name another Secret.
  const name = childName(task, "fetch", `fetch ${canonicalJson(steps)}`);
  const chain =
    context.cache.chainUnder(task, name) ??
    (await createChain(context, task, {
      name,
      placement: { role: "child" },
      steps: steps.length === 1 ? steps : [{ parallel: steps.map((step) => ({ chain: [step] })) }],
      inputs: Object.fromEntries(wanted.map((param, index) => [`given_${index}`, own(inputs, param.name) ?? {}])),
      retryCount: round,
    }));
  const names = quoted(wanted.map((param) => param.name));
  const isReopened = failedInEarlierRound(chain, round);
  if (isReopened) await reopenChild(context, chain, round);
  if (isReopened || !isFinished(chain)) return waiting(status, context.clock.now(), "Fetching", `Downloading ${names}`);
  if (phaseOf(chain) !== "Succeeded") return { status: { ...status, ending: failedWith(failureOf(chain)) } };
  const fetched: ValueRefs = {};
  for (const [index, param] of wanted.entries()) {
    const ref = own(chain.status?.bag, `fetched_${index}`);
    // Another definition of the service may give something else.
    const value = ref && (await context.values.value(task.metadata.namespace, ref));
    if (!ref || ![value].flat().every(isFileHandle))
      return { status: { ...status, ending: failedWith(failure("FetchFailed", `no file came for ${names}`)) } };
    fetched[param.name] = ref;
  }
  return { fetched };
}
