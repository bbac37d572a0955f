import type * as Sdk from "./baton.d.ts";
import type { CallInputs } from "./call.ts";
import { checkReturnKeys, type Enqueued, EXTRACT_OPTIONS } from "./child.ts";
import { Children, readBag } from "./children.ts";
import { callEnded } from "./client.ts";
import { BatonError, ChildFailed, checkOptions } from "./errors.ts";
import type { CallFiles } from "./files.ts";
import type { Frames } from "./frames.ts";
import { expr, ref } from "./steps.ts";

type Awaiting = [children?: readonly Sdk.Child[] | Sdk.WaitOptions, options?: Sdk.WaitOptions];

const ENQUEUE_OPTIONS = ["inject", "once", "download"];
const WAIT_OPTIONS = ["raiseOnFailure", "maxWait"];
const DEFAULT_MAX_PARALLEL = 15;

function raiseFailures(children: readonly Sdk.Child[], raiseOnFailure = true): void {
  const failed = children.filter((child) => !child.succeeded);
  if (raiseOnFailure && failed.length > 0) throw new ChildFailed(failed);
}

function checkMaxWait({ maxWait = 0 }: Sdk.WaitOptions): void {
  if (typeof maxWait !== "number" || !(maxWait >= 0)) throw new TypeError("maxWait must be a number of seconds");
}

/** A script's `task`, a wait for the requests which the script left under way, and a way to end its use. */
export function createTask(
  inputs: CallInputs,
  frames: Pick<Frames, "display" | "reports">,
  files: CallFiles | undefined,
  args: Sdk.Values,
): { task: Sdk.Task; sent(): Promise<void>; close(): void } {
  const { call } = inputs;
  const connected = call.api === undefined ? undefined : new Children(call.api, inputs, files);
  const paths = Object.entries(args).filter(([name]) => call.files && Object.hasOwn(call.files.params, name));
  let bag: Sdk.Values | undefined;
  let handedOver = false;
  let closed = false;

  function childrenFor(member: string): Children {
    if (closed) throw callEnded();
    if (connected) return connected;
    throw new BatonError("ChildrenNotAllowed", `task.${member} needs "children: true" on service ${call.service}`);
  }

  function reports(): Frames["reports"] {
    if (closed) throw callEnded();
    return frames.reports;
  }

  async function awaited(method: string, [first, second]: Awaiting): Promise<[Children, Enqueued[], Sdk.WaitOptions]> {
    const children = childrenFor(method);
    const named = Array.isArray(first) ? first : undefined;
    const options = ((named ? second : (first ?? second)) ?? {}) as Sdk.WaitOptions;
    if (options instanceof Promise || "done" in options) throw new TypeError(`task.${method} takes a list of children`);
    checkOptions(`task.${method}`, options, WAIT_OPTIONS);
    checkMaxWait(options);
    return [children, await children.chosen(named), options];
  }

  async function* asCompleted(method: string, args: Awaiting): AsyncGenerator<Sdk.Child> {
    const [children, chosen, { maxWait, raiseOnFailure }] = await awaited(method, args);
    for await (const child of children.ending(chosen, maxWait)) {
      children.claim(child);
      raiseFailures([child], raiseOnFailure);
      yield child;
    }
  }

  async function run(chain: Sdk.Chain, options: Sdk.RunOptions & Partial<Sdk.KeyOptions> = {}): Promise<Sdk.Values> {
    const children = childrenFor("run");
    checkOptions("task.run", options, [...ENQUEUE_OPTIONS, ...WAIT_OPTIONS, ...EXTRACT_OPTIONS]);
    checkMaxWait(options);
    checkReturnKeys(options);
    const { inject, once, download, raiseOnFailure, maxWait, ...extraction } = options;
    const child = await children.enqueue(children.describe(chain, { inject, once }), { claimed: true, download });
    await children.join([child], maxWait);
    raiseFailures([child], raiseOnFailure);
    return child.getResults(extraction);
  }

  async function runOriginal(args?: Sdk.Values): Promise<Sdk.Values> {
    childrenFor("orig");
    return run({ service: "$orig", args }, { inject: task.bag });
  }

  const task: Sdk.Task = {
    runId: call.run,
    name: call.task,
    service: call.service,
    attempt: call.attempt,
    ref,
    expr,
    run: run as Sdk.Task["run"],
    orig: Object.assign(runOriginal, { service: "$orig" } as const),
    asCompleted: (...args: Awaiting) => asCompleted("asCompleted", args),

    get bag() {
      childrenFor("bag");
      bag ??= { ...readBag(inputs), ...Object.fromEntries(paths) };
      return bag;
    },

    display(html) {
      if (typeof html !== "string") throw new TypeError("task.display takes a string of HTML");
      if (closed) throw callEnded();
      frames.display(html);
    },

    progress: (done, total) => reports().progress(done, total),
    counter: (name, amount = 1, labels = {}) => reports().record("counter", name, amount, labels),
    gauge: (name, value, labels) => reports().record("gauge", name, value, labels),
    histogram: (name, value, labels, buckets) => reports().record("histogram", name, value, labels, buckets),

    async download(file) {
      childrenFor("download");
      if (!files) throw new BatonError("NoStore", "task.download needs a store, and a service that declares a file");
      return (await files.pathsOf(file)) as string;
    },

    async enqueue(chain, options = {}) {
      const children = childrenFor("enqueue");
      checkOptions("task.enqueue", options, ENQUEUE_OPTIONS);
      return await children.enqueue(children.describe(chain, options), { claimed: false, download: options.download });
    },

    async enqueueInParallel(chains, options = {}) {
      const children = childrenFor("enqueueInParallel");
      checkOptions("task.enqueueInParallel", options, ["inject", "maxParallel", "raiseOnFailure", "download"]);
      const { inject, maxParallel = DEFAULT_MAX_PARALLEL, raiseOnFailure = false } = options;
      if (!Array.isArray(chains)) throw new TypeError("task.enqueueInParallel takes a list of chains");
      if (!Number.isInteger(maxParallel) || maxParallel < 1) throw new TypeError("maxParallel must be 1 or more");
      const bodies = chains.map((chain) => children.describe(chain, { inject }));
      const finished = await children.runAll(bodies, maxParallel, options.download);
      raiseFailures(finished, raiseOnFailure);
      return finished;
    },

    async waitForChildren(...args: Awaiting) {
      const [children, chosen, { maxWait, raiseOnFailure }] = await awaited("waitForChildren", args);
      await children.join(chosen, maxWait);
      raiseFailures(chosen, raiseOnFailure);
      return chosen;
    },

    async waitForAny(...args: Awaiting) {
      for await (const child of asCompleted("waitForAny", args)) return child;
      throw new BatonError("NoChildren", "There is no child left to wait for");
    },

    async cancel(child) {
      const children = childrenFor("cancel");
      const chosen = await children.chosen([child]);
      await children.track(children.client.post("cancel", JSON.stringify({ id: chosen[0]?.id })));
      await children.join(chosen);
    },

    async next(chain, options = {}) {
      const children = childrenFor("next");
      checkOptions("task.next", options, ["inject"]);
      if (handedOver) throw new BatonError("AlreadyHandedOver", "A call can hand over to only one chain");
      const body = children.describe(chain, options);
      handedOver = true;
      await children
        .track(Promise.resolve(body).then((text) => children.client.post("next", text)))
        .catch((error: unknown) => {
          handedOver = false;
          throw error;
        });
    },
  };
  function close(): void {
    closed = true;
    connected?.client.close();
  }

  return { task, sent: async () => connected?.sent(), close };
}
