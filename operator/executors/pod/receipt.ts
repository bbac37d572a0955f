import { LABEL } from "../../api/names.ts";
import type { Pod } from "../../api/resources.ts";
import type { AttemptFailure } from "../../engine/retry.ts";
import { hasCode } from "../../kube/port.ts";
import { lost } from "../../pods/ending.ts";
import type { Output } from "../../pods/output.ts";
import { acknowledges } from "../../pods/template.ts";

export const ATTACH_FAILED = "AttachFailed";

/** How long attaching may fail: for a pod that is known to lack its call, and for one that may be running it. */
const PATIENCE_MS = { lacking: 20_000, unknown: 300_000 };
/** How long an open stream may stay silent after the call. */
const SILENCE_MS = { acknowledging: 120_000, other: 10_000 };
/** A pod that need not acknowledge is taken to have a call that was sent this often. */
const MOST_BLIND_SENDS = 3;

/** The first release's pods do not acknowledge, and its sandbox image, which an install may pin, drops the line. */
export const mustAcknowledge = (pod: Pod): boolean => acknowledges(pod) && !pod.metadata.labels?.[LABEL.sandbox];

/** The end of an attempt whose call did not arrive. It uses up a retry only if the call may have run after all. */
export function undelivered(why: string, { mayHaveRun }: { mayHaveRun: boolean }): AttemptFailure {
  const message = `its call could not be delivered by attaching to its pod: ${why}`;
  return { ...lost({ reason: ATTACH_FAILED, message }), blame: mayHaveRun ? "infrastructure" : "nobody" };
}

export interface Origin {
  /** This process requested the pod, so nobody else has sent it anything. */
  fresh: boolean;
  /** The attempt's recorded start. The first release recorded it on sending, which proves less. */
  startedAt?: number;
}

/** Weighs the evidence on whether one pod has its call. It does no I/O. */
export class Receipt {
  /** When the pod got its call. Until this is set, it is not known to have it. */
  receivedAt: number | undefined;
  readonly #origin: Origin;
  readonly #mustAcknowledge: boolean;
  #sentAt: number | undefined;
  /** Sends that the container runtime did not refuse. */
  #openSends = 0;
  /** The log was read after the latest send, and showed no acknowledgement. */
  #logLacksIt = false;
  #logHasOutput = false;
  #trouble: { since: number; message: string; forbidden: boolean } | undefined;

  constructor(pod: Pod, origin: Origin) {
    this.#origin = origin;
    this.#mustAcknowledge = mustAcknowledge(pod);
    if (this.#mustAcknowledge) this.receivedAt = origin.startedAt;
  }

  /** This process has sent the call. */
  get wasSent(): boolean {
    return this.#sentAt !== undefined;
  }

  /** Nobody has sent the call. */
  get isUntouched(): boolean {
    return this.#origin.fresh && !this.wasSent;
  }

  get maySend(): boolean {
    return this.receivedAt === undefined && (this.isUntouched || this.#logLacksIt);
  }

  get silenceMs(): number {
    return this.#mustAcknowledge ? SILENCE_MS.acknowledging : SILENCE_MS.other;
  }

  /** `head` is the start of the pod's log, or nothing if that could not be read. */
  sawLog(head: Output | undefined, now: number): void {
    this.#logLacksIt = head !== undefined;
    this.#logHasOutput = (head?.logBytes ?? 0) > 0;
    if (head?.frames.received) this.receivedAt ??= this.#sentAt ?? now;
    // Output alone proves nothing, since an interpreter may print a warning as it starts.
    if (this.#logHasOutput) this.receivedAt ??= this.#origin.startedAt;
  }

  sending(now: number): void {
    this.#sentAt = now;
    this.#openSends++;
    this.#logLacksIt = false;
  }

  /** The stream that took the call has ended without an acknowledgement. */
  streamEnded({ refused }: { refused: boolean }): void {
    if (refused) this.#openSends--;
    else if (!this.#mustAcknowledge && this.#openSends >= MOST_BLIND_SENDS) this.receivedAt ??= this.#sentAt;
  }

  /** The stream that took the call is still open after `silenceMs`, without an acknowledgement. */
  stayedSilent(heard: Output): void {
    // An earlier leader's call was acknowledged in a part of the log that the kubelet may have rotated away.
    const isAtWork = !this.#origin.fresh && (this.#logHasOutput || heard.logBytes > 0);
    if (!this.#mustAcknowledge || isAtWork) this.receivedAt ??= this.#sentAt;
    else this.failed(new Error(`the pod did not acknowledge it within ${this.silenceMs / 1000}s`), this.#sentAt ?? 0);
  }

  /** `onlyIfFirst` is for an error that says less than any other would. */
  failed(error: Error, now: number, { onlyIfFirst = false } = {}): void {
    if (onlyIfFirst && this.#trouble) return;
    this.#trouble = { since: this.#trouble?.since ?? now, message: error.message, forbidden: hasCode(error, 403) };
  }

  /** The attempt's end, once it is time to give up on the pod. */
  verdict(now: number): AttemptFailure | undefined {
    if (!this.#trouble || this.receivedAt !== undefined || this.#origin.startedAt !== undefined) return undefined;
    const { since, message, forbidden } = this.#trouble;
    const wasOnlyRefused = this.#origin.fresh && this.#openSends === 0;
    const lacksCall = wasOnlyRefused || (this.#logLacksIt && this.#mustAcknowledge);
    const patience = !lacksCall ? PATIENCE_MS.unknown : forbidden ? 0 : PATIENCE_MS.lacking;
    if (now < since + patience) return undefined;
    // A call that went into an open stream may still arrive before the pod is stopped.
    return undelivered(message, { mayHaveRun: !(wasOnlyRefused && this.maySend) });
  }
}
