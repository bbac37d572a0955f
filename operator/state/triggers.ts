import { formatProblem } from "../api/problems.ts";
import type { Reason } from "../api/reasons.ts";
import type { Trigger } from "../api/resources.ts";
import { DEFAULT_SECRET_KEY } from "../api/schema/trigger.ts";
import { validateResource } from "../api/validate.ts";
import { namespaceRefusal } from "../engine/policy.ts";
import { triggerProblems } from "../engine/trigger.ts";
import { type Informer, startInformer } from "../kube/informer.ts";
import { hasCode, type Objects } from "../kube/port.ts";
import { Store } from "../kube/store.ts";
import { boundedMap } from "./bounded-map.ts";
import type { Context } from "./context.ts";
import { selectorFor, watchedNamespaces } from "./write-through.ts";

/** Why a Trigger takes no deliveries. */
export interface Obstacle {
  reason: Reason;
  message: string;
}

/** Requests that nobody has authenticated yet cause at most one read of a Secret in this time. */
export const SECRET_KEPT_MS = 5000;

/** GitLab's signing tokens are this prefix and a key in base64. */
export const SIGNING_TOKEN_PREFIX = "whsec_";

export const pathOf = ({ metadata }: Trigger): string => `/triggers/${metadata.namespace}/${metadata.name}`;

/** Without the byte order mark and the white space that editors and `echo` add. Each character stands for a byte. */
const trimmed = (bytes: string): string =>
  bytes.replace(/^(\xef\xbb\xbf)?[ \t\r\n]*/, "").replace(/(?<![ \t\r\n])[ \t\r\n]+$/, "");

function secretsIn({ data = {} }: Objects["Secret"], { auth, secret }: Trigger["spec"]): string[] | Obstacle {
  const { name, key = DEFAULT_SECRET_KEY, previousKey } = secret;
  const unusable = (why: string): Obstacle => ({ reason: "SecretUnusable", message: `In the Secret ${name}, ${why}` });
  if (!Object.hasOwn(data, key))
    return unusable(`there is no key "${key}". It has: ${Object.keys(data).join(", ") || "none"}`);
  const secrets: string[] = [];
  for (const [each, encoded] of Object.entries(data)) {
    if (each !== key && each !== previousKey) continue;
    const stored = Buffer.from(encoded ?? "", "base64").toString("latin1");
    const value = trimmed(stored);
    if (!value && each === key) return unusable(`"${key}" is empty, and anyone could send an empty secret`);
    if (auth === "GitLab" && value.startsWith(SIGNING_TOKEN_PREFIX) && !/^whsec_[A-Za-z0-9+/]{22,}={0,2}$/.test(value))
      return unusable(`"${each}" starts like a signing token, but the rest is not a key in base64`);
    // GitHub may have been given the same file, newline and all.
    if (value) secrets.push(...new Set(auth === "GitHub" ? [value, stored] : [value]));
  }
  return secrets;
}

/** The Triggers that this install serves, and their secrets. They are apart from the cache, which must fill without their CRD. */
export class Triggers {
  readonly store = new Store<Trigger>();
  readonly synced: Promise<unknown>;
  readonly #context: Context;
  readonly #informers: Informer[];
  readonly #faults = new WeakMap<Trigger, Obstacle | undefined>();
  readonly #secrets = boundedMap<{ until: number; answer: Promise<string[] | Obstacle> }>(10_000);

  constructor(context: Context) {
    const { kube, clock, settings, log } = context;
    this.#context = context;
    this.#informers = watchedNamespaces(settings).map((namespace) =>
      startInformer({
        kube,
        kind: "Trigger",
        clock,
        scope: { namespace, labelSelector: selectorFor("Schedule", settings) },
        store: this.store,
        onError: (error) =>
          log.warn({ kind: "Trigger", namespace, error: (error as Error).message }, "watch failed; reconnecting"),
      }),
    );
    this.synced = Promise.all(this.#informers.map(({ synced }) => synced));
  }

  stop(): void {
    for (const informer of this.#informers) informer.stop();
  }

  /** The secrets that a sender may use, with a character for each byte, unless the Trigger cannot take deliveries. */
  async secretsOf(trigger: Trigger): Promise<string[] | Obstacle> {
    if (!this.#faults.has(trigger)) this.#faults.set(trigger, this.#faultOf(trigger));
    const fault = this.#faults.get(trigger);
    if (fault) return fault;
    const [key, now] = [`${trigger.metadata.uid}/${trigger.metadata.generation}`, this.#context.clock.now()];
    const kept = this.#secrets.get(key);
    if (kept && now < kept.until) return kept.answer;
    const answer = this.#readSecrets(trigger);
    this.#secrets.set(key, { until: now + SECRET_KEPT_MS, answer });
    return answer;
  }

  #faultOf(trigger: Trigger): Obstacle | undefined {
    const misplaced = namespaceRefusal(trigger.metadata.namespace, this.#context.settings);
    if (misplaced) return { reason: "NotAllowed", message: misplaced };
    const malformed = validateResource(trigger);
    const problems = malformed.length > 0 ? malformed : triggerProblems(trigger.spec);
    return problems[0] && { reason: problems[0].reason, message: problems.map(formatProblem).join("\n") };
  }

  async #readSecrets({ metadata: { namespace }, spec }: Trigger): Promise<string[] | Obstacle> {
    const { kube, settings } = this.#context;
    const { name } = spec.secret;
    try {
      const secret = await kube.get("Secret", namespace, name);
      if (secret) return secretsIn(secret, spec);
      return { reason: "SecretNotFound", message: `There is no Secret ${name} in namespace ${namespace}` };
    } catch (error) {
      if (!hasCode(error, 403)) throw error;
      const [role, { operator }] = [`baton-reads-${name}`, settings];
      const message = [
        `The operator may not read the Secret ${name}. To allow that, and no more, run:`,
        `kubectl -n ${namespace} create role ${role} --verb=get --resource=secrets --resource-name=${name}`,
        `kubectl -n ${namespace} create rolebinding ${role} --role=${role} --serviceaccount=${operator.namespace}:${operator.serviceAccount}`,
      ].join("\n");
      return { reason: "SecretForbidden", message };
    }
  }
}
