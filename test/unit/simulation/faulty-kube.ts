import type { Resource } from "../../../operator/api/resources.ts";
import { type Clock, sleep } from "../../../operator/kube/clock.ts";
import { ApiError, type Attachment, type Kind, type Kube } from "../../../operator/kube/port.ts";
import type { Chance } from "./chance.ts";
import type { Verb } from "./outage.ts";

export const FAULTS = [
  "crashBefore",
  "crashAfter",
  "lostAnswer",
  "throttle",
  "conflict",
  "staleWatch",
  "brokenWatch",
  "brokenAttach",
  "lostPod",
] as const;
export type Fault = (typeof FAULTS)[number];

/** An error that the simulation caused, as opposed to one that shows a bug. */
export class NetworkFailure extends Error {}

export interface Conditions {
  clock: Clock;
  chance: Chance;
  strikes(fault: Fault): boolean;
  refusal(verb: Verb, kind: Kind): ApiError | undefined;
  /** Kills the process. */
  crash(): void;
  isDead(): boolean;
  trace(line: string): void;
}

const never = <T>(): Promise<T> => new Promise(() => {});

/** The API server as one operator process sees it: slow, unreliable, and silent for good once the process is dead. */
export function faultyKube(real: Kube, conditions: Conditions): Kube {
  const { clock, chance, strikes, refusal, crash, isDead, trace } = conditions;

  async function travel(): Promise<void> {
    if (chance.odds(0.4)) await sleep(clock, chance.odds(0.05) ? chance.between(20, 200) : chance.between(1, 5));
  }

  const ifAlive = (): Promise<void> | undefined => (isDead() ? never() : undefined);

  async function request<T>(send: () => Promise<T>): Promise<T> {
    await ifAlive();
    await travel();
    try {
      if (strikes("throttle")) throw new ApiError(429, "TooManyRequests", "too many requests");
      return await send();
    } finally {
      await travel();
      await ifAlive();
    }
  }

  const write = <T>(what: string, send: () => Promise<T>): Promise<T> =>
    request(async () => {
      if (!isDead() && strikes("crashBefore")) {
        crash();
        return never();
      }
      const answer = await send().catch((error: Error) => {
        trace(`${what}: ${error.message}`);
        throw error;
      });
      if (!isDead() && strikes("crashAfter")) crash();
      else if (strikes("lostAnswer")) throw new NetworkFailure(`the answer to ${what} was lost`);
      return answer;
    });

  const admitted = <T>(verb: Verb, kind: Kind, what: string, send: () => Promise<T>): Promise<T> =>
    write(`${verb} ${kind} ${what}`, async () => {
      const refused = refusal(verb, kind);
      if (refused) throw refused;
      return send();
    });

  /** A real conflict: someone else edits the object just before the write arrives. */
  const contested = <T>(
    verb: Verb,
    kind: Kind,
    { namespace, name }: Pick<Resource["metadata"], "namespace" | "name">,
    send: () => Promise<T>,
  ) =>
    admitted(verb, kind, name, async () => {
      if ((await real.get(kind, namespace, name)) && strikes("conflict"))
        await real.patch(kind, namespace, name, {
          metadata: { annotations: { touched: `${chance.between(0, 1e9)}` } },
        });
      return send();
    });

  async function* relayed<T>(source: AsyncIterable<T>, breaks?: Fault): AsyncGenerator<T> {
    await ifAlive();
    for await (const item of source) {
      await travel();
      await ifAlive();
      if (breaks && strikes(breaks)) throw new NetworkFailure("the connection was reset");
      yield item;
    }
    await ifAlive();
  }

  const attached = (attachment: Attachment): Attachment => ({
    output: relayed(attachment.output, "brokenAttach"),
    // A write fails only because the connection has.
    write: (input) =>
      write("a call", () => attachment.write(input)).catch((error: unknown) => {
        attachment.close();
        throw error;
      }),
    close: () => attachment.close(),
  });

  return {
    get: (...args) => request(() => real.get(...args)),
    list: (...args) => request(() => real.list(...args)),
    create: (kind, draft, options) =>
      admitted("create", kind, `${draft.metadata.name}`, () => real.create(kind, draft, options)),
    update: (kind, object) => contested("update", kind, object.metadata, () => real.update(kind, object)),
    updateStatus: (kind, object) =>
      contested("updateStatus", kind, object.metadata, () => real.updateStatus(kind, object)),
    patch: (kind, namespace, name, patch) =>
      contested("update", kind, { namespace, name }, () => real.patch(kind, namespace, name, patch)),
    delete: (kind, namespace, name, options) =>
      contested("delete", kind, { namespace, name }, () => real.delete(kind, namespace, name, options)),
    deleteCollection: (...args) => admitted("delete", args[0], args[2], () => real.deleteCollection(...args)),
    attach: async (...args) => attached(await request(() => real.attach(...args))),
    async *logs(...args) {
      await request(async () => {});
      yield* relayed(real.logs(...args));
    },
    // Each kind falls behind on its own, so events keep their order within a kind but not across kinds.
    async *watch(kind, options) {
      const sluggish = chance.odds(0.25);
      for await (const event of relayed(real.watch(kind, options), "brokenWatch")) {
        if (strikes("staleWatch")) await sleep(clock, chance.between(100, 8000), options.signal);
        else if (sluggish) await sleep(clock, chance.between(20, 400), options.signal);
        await ifAlive();
        yield event;
      }
    },
  };
}
