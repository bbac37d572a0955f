import { createHmac, timingSafeEqual } from "node:crypto";
import { sha256 } from "../../api/names.ts";
import type { TriggerSpec } from "../../api/resources.ts";
import { SIGNING_TOKEN_PREFIX } from "../../state/triggers.ts";
import { cloudEventIn } from "./cloud-events.ts";
import { type Content, contentOf, type Delivery, formField, parseBody, textOf } from "./content.ts";
import { Refused } from "./outcomes.ts";

/** An authenticated delivery, as its sender means it. */
export interface Reading extends Content {
  /** What the sender calls it, for people who look it up there. */
  id?: string;
  /** The same each time that it is sent. A delivery without one is always new. */
  identity?: string;
  /** The sender only tests the URL. */
  isPing?: boolean;
}

interface Sender {
  /** Throws unless the delivery shows knowledge of one of the secrets. It answers with the signature, if that was the proof. */
  authenticate(delivery: Delivery, secrets: string[], now: number): string | undefined;
  read(delivery: Delivery): Reading;
}

/** How far the time in a signature may be from ours, as in the libraries of Standard Webhooks. */
const SIGNED_TIME_TOLERANCE_S = 300;

/** Hashed first, since the comparison takes constant time only for equal lengths. */
const isSame = (a: string, b: string): boolean => timingSafeEqual(Buffer.from(sha256(a)), Buffer.from(sha256(b)));

function required({ headers }: Delivery, name: string): string {
  const value = headers[name.toLowerCase()];
  if (!value) throw new Refused("Unauthenticated", `the request has no ${name} header`);
  return value;
}

const mismatch = (header: string): Error =>
  new Refused("Unauthenticated", `${header} does not match the Trigger's secret`);

const gitHub: Sender = {
  authenticate(delivery, secrets) {
    const given = required(delivery, "X-Hub-Signature-256");
    const signed = (secret: string): string =>
      `sha256=${createHmac("sha256", Buffer.from(secret, "latin1")).update(delivery.bytes).digest("hex")}`;
    if (!secrets.some((secret) => isSame(given, signed(secret)))) throw mismatch("X-Hub-Signature-256");
    return given;
  },
  read({ headers, bytes }) {
    // The body says which of GitHub's two forms it has. The Content-Type is not signed.
    const text = textOf(bytes);
    const body = parseBody(text.startsWith("payload=") ? formField(text, "payload") : text);
    const [type = "", id] = [headers["x-github-event"], headers["x-github-delivery"]];
    const isPing = type === "ping" || ["zen", "hook_id"].every((field) => Object.hasOwn(Object(body), field));
    // Nor is X-GitHub-Delivery signed, so whoever saw one delivery could send it again under any number of IDs.
    return { body, event: { type, id: id ?? "" }, id, identity: sha256(bytes), isPing };
  },
};

function checkGitLabSignature(delivery: Delivery, signingTokens: string[], now: number): string {
  const given = required(delivery, "webhook-signature").split(" ");
  const [id, time] = [required(delivery, "webhook-id"), required(delivery, "webhook-timestamp")];
  const signature = signingTokens
    .map((token) => Buffer.from(token.slice(SIGNING_TOKEN_PREFIX.length), "base64"))
    .map((key) => `v1,${createHmac("sha256", key).update(`${id}.${time}.`).update(delivery.bytes).digest("base64")}`)
    .find((expected) => given.some((one) => isSame(one, expected)));
  if (!signature) throw mismatch("webhook-signature");
  if (Math.abs(now / 1000 - Number(time)) <= SIGNED_TIME_TOLERANCE_S) return signature;
  throw new Refused("Unauthenticated", `webhook-timestamp is more than ${SIGNED_TIME_TOLERANCE_S} s from the present`);
}

const gitLab: Sender = {
  authenticate(delivery, secrets, now) {
    const { signing = [], plain = [] } = Object.groupBy(secrets, (secret) =>
      secret.startsWith(SIGNING_TOKEN_PREFIX) ? "signing" : "plain",
    );
    const token = delivery.headers["x-gitlab-token"] ?? "";
    if (plain.some((secret) => isSame(token, secret))) return undefined;
    if (signing.length > 0) return checkGitLabSignature(delivery, signing, now);
    required(delivery, "X-Gitlab-Token");
    throw mismatch("X-Gitlab-Token");
  },
  read({ headers, bytes }) {
    // X-Gitlab-Webhook-UUID changes with each attempt, and several events may share an X-Gitlab-Event-UUID.
    const id = headers["webhook-id"] || headers["idempotency-key"];
    const event = { type: headers["x-gitlab-event"] ?? "", id: id ?? "" };
    return { body: parseBody(textOf(bytes)), event, id, identity: id || sha256(bytes) };
  },
};

const bearer: Sender = {
  authenticate(delivery, secrets) {
    const token = /^Bearer +(.+)$/i.exec(required(delivery, "Authorization"))?.[1];
    if (token === undefined) throw new Refused("Unauthenticated", 'the Authorization header must start with "Bearer "');
    if (!secrets.some((secret) => isSame(token, secret))) throw mismatch("the bearer token");
    return undefined;
  },
  read(delivery) {
    const content = cloudEventIn(delivery);
    if (content) {
      const { source, id } = content.event;
      return { ...content, id: String(id), identity: JSON.stringify([source, id]) };
    }
    const id = delivery.headers["idempotency-key"] || undefined;
    return { body: contentOf(delivery.bytes, delivery.headers["content-type"]), event: {}, id, identity: id };
  },
};

export const SENDERS: Record<TriggerSpec["auth"], Sender> = { GitHub: gitHub, GitLab: gitLab, Bearer: bearer };
