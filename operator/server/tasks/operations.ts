import manifest from "../../../package.json" with { type: "json" };
import { sha256 } from "../../api/names.ts";
import { isFinished } from "../../api/resources.ts";
import { cancelChild } from "../../state/children.ts";
import type { Context } from "../../state/context.ts";
import { HttpError } from "../http-error.ts";
import { checkCall } from "./call.ts";
import type { CallingTask } from "./caller.ts";
import type { Changes } from "./changes.ts";
import { childOf, isOwnedBy } from "./children.ts";
import { enqueue } from "./enqueue.ts";
import { outcomeText } from "./outcome.ts";
import * as requests from "./requests.ts";
import { waitForAny } from "./wait.ts";

const { checked, parseBody } = requests;

export interface TaskRequest {
  caller: CallingTask;
  text: string;
  query: unknown;
  /** Aborts when the client has gone. */
  signal: AbortSignal;
}

/** It answers with JSON, as text or as a value. */
export type Operation = (request: TaskRequest) => Promise<string | object>;

/** What each path under `/v1` does, apart from HTTP. */
export const operationsOf = (context: Context, changes: Changes): Record<string, Operation> => ({
  version: async () => ({ version: manifest.version }),

  async children({ caller, text, query }) {
    const { occurrence = "0", index } = checked(requests.callQuery, { ...(query as object) });
    const key = `${sha256(text)}/${Number(occurrence)}`;
    const call = checkCall(caller, checked(requests.callBody, parseBody(text), 422));
    return enqueue(context, caller, call, {
      role: "child",
      key,
      index: index === undefined ? undefined : Number(index),
    });
  },

  async next({ caller, text }) {
    if (caller.task.spec.batch)
      throw new HttpError(422, "InvalidSpec", "an item of a batch cannot hand over; use task.run, or remove batch");
    const body = checked(requests.nextBody, parseBody(text), 422);
    const inherit = body.inherit ?? body.inject === undefined;
    return enqueue(context, caller, checkCall(caller, { ...body, inherit }), { role: "next", key: sha256(text) });
  },

  async check({ caller, text }) {
    checkCall(caller, checked(requests.callBody, parseBody(text), 422));
    return {};
  },

  async wait({ caller, text, signal }) {
    const { ids, seconds = Infinity } = checked(requests.waitBody, parseBody(text, JSON.parse));
    const ms = Math.min(seconds, requests.LONGEST_POLL_SECONDS) * 1000;
    return waitForAny(context, changes, caller, { ids, ms, signal });
  },

  async results({ caller, text }) {
    const { id, ...knobs } = checked(requests.resultsBody, parseBody(text));
    let chain = await childOf(context, caller, id);
    // The replica that said it had ended may be ahead of this one.
    if (!isFinished(chain))
      chain = (await context.kube.get("Chain", chain.metadata.namespace, chain.metadata.name)) ?? chain;
    if (!isFinished(chain))
      throw new HttpError(409, "NotFinished", `Wait for the child ${id} before reading its results`);
    return outcomeText(context, caller, { id, chain }, knobs);
  },

  async cancel({ caller, text }) {
    const { id } = checked(requests.cancelBody, parseBody(text));
    const chain = await childOf(context, caller, id);
    if (!isOwnedBy(chain, caller)) {
      throw new HttpError(403, "Forbidden", `only the Task that first enqueued "${id}" may cancel it`);
    }
    if (!isFinished(chain)) await cancelChild(context, chain);
    return {};
  },
});
