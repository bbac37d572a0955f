import { type Clock, sleep } from "./clock.ts";
import { hasCode, KINDS, type Kube, type Objects } from "./port.ts";

export interface ElectionOptions {
  kube: Kube;
  clock: Clock;
  namespace: string;
  name: string;
  /** No two live processes may share it. */
  identity: string;
  leaseMs: number;
  onError(error: unknown): void;
}

export interface Election {
  elected: Promise<void>;
  /** Resolves when leadership ends other than by `release`. It never comes back. */
  lost: Promise<void>;
  /** Reads the clock, so it is right even when timers are overdue. Ask before each write. */
  holds(): boolean;
  /** Leaves the election, and lets a standby take over at once. */
  release(): Promise<void>;
}

type Lease = Objects["Lease"];

const STANDBY_POLL_MS = 1000;
/** The leader stops after this share of its lease, which leaves the rest for writes that are under way. */
const TRUSTED_SHARE = 2 / 3;
const RENEWALS_PER_LEASE = 6;

/** The API server refuses any other number of decimals. */
const microTime = (ms: number): string => new Date(ms).toISOString().replace("Z", "000Z");
const holderOf = (lease: Lease | undefined): string => String(lease?.spec?.holderIdentity ?? "");

/** Competes for a Lease. Expiry is timed from when a change was seen here, so the replicas' clocks need not agree. */
export function startElection(options: ElectionOptions): Election {
  const { kube, clock, namespace, name, identity, leaseMs, onError } = options;
  const [elected, lost] = [Promise.withResolvers<void>(), Promise.withResolvers<void>()];
  const ended = new AbortController();
  const renewalMs = leaseMs / RENEWALS_PER_LEASE;
  let term: { until: number; cancelTimer(): void } | undefined;
  /** The Lease as we last wrote it, which spares the leader a read. */
  let written: Lease | undefined;
  let rival: { version: string | undefined; durationMs: number; seenAt: number } | undefined;

  function end(): void {
    term?.cancelTimer();
    ended.abort();
  }

  function lose(): void {
    if (!ended.signal.aborted) lost.resolve();
    end();
  }

  function holds(): boolean {
    if (term && clock.now() >= term.until) lose();
    return term !== undefined && !ended.signal.aborted;
  }

  /** A request that hangs must not use up the time for the next try. */
  function promptly<T>(request: Promise<T>): Promise<T> {
    return new Promise((resolve, reject) => {
      const late = (): void => reject(new Error(`The API server did not answer in time about Lease ${name}`));
      request.then(resolve, reject).finally(clock.after(2 * renewalMs, late));
    });
  }

  function isFree(lease: Lease | undefined): boolean {
    if (lease ? [identity, ""].includes(holderOf(lease)) : !rival) return true;
    // Deleting the Lease counts as a change too: its holder may have renewed it just before.
    const version = lease?.metadata.resourceVersion;
    if (!rival || rival.version !== version) {
      const durationMs = Number(lease?.spec?.leaseDurationSeconds) * 1000 || (rival?.durationMs ?? leaseMs);
      rival = { version, durationMs, seenAt: clock.now() };
    }
    return clock.now() >= rival.seenAt + rival.durationMs;
  }

  function write(lease: Lease | undefined, now: number): Promise<Lease> {
    const leaseTransitions = lease ? Number(lease.spec?.leaseTransitions ?? 0) + 1 : 0;
    const spec = {
      ...lease?.spec,
      ...(holderOf(lease) !== identity && { holderIdentity: identity, acquireTime: microTime(now), leaseTransitions }),
      leaseDurationSeconds: Math.ceil(leaseMs / 1000),
      renewTime: microTime(now),
    };
    if (lease) return kube.update("Lease", { ...lease, spec });
    const { apiVersion } = KINDS.Lease;
    return kube.create("Lease", { apiVersion, kind: "Lease", metadata: { namespace, name }, spec });
  }

  async function claim(): Promise<void> {
    const lease = written ?? (await promptly(kube.get("Lease", namespace, name)));
    written = undefined;
    if (term && (!holds() || (lease && holderOf(lease) !== identity))) return lose();
    if (ended.signal.aborted || (!term && !isFree(lease))) return;
    const from = clock.now();
    written = await promptly(write(lease, from));
    const until = from + leaseMs * TRUSTED_SHARE;
    if (ended.signal.aborted || (term && !holds()) || clock.now() >= until) return;
    term?.cancelTimer();
    term = { until, cancelTimer: clock.after(until - clock.now(), lose) };
    elected.resolve();
  }

  async function run(): Promise<void> {
    while (!ended.signal.aborted) {
      let pauseMs = Math.min(STANDBY_POLL_MS, renewalMs);
      try {
        await claim();
        if (written) pauseMs = renewalMs;
      } catch (error) {
        // Someone else wrote the Lease, and a leader must learn at once who.
        if (hasCode(error, 409)) pauseMs /= 10;
        else onError(error);
      }
      await sleep(clock, pauseMs, ended.signal);
    }
  }

  async function vacate(): Promise<void> {
    const lease = await promptly(kube.get("Lease", namespace, name));
    if (!lease || holderOf(lease) !== identity) return;
    await promptly(kube.update("Lease", { ...lease, spec: { ...lease.spec, holderIdentity: "" } }));
  }

  const running = run();
  return {
    elected: elected.promise,
    lost: lost.promise,
    holds,
    async release(): Promise<void> {
      end();
      await running;
      await vacate().catch(onError);
    },
  };
}
