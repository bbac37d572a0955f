import { randomBytes } from "node:crypto";
import { sha256 } from "./names.ts";
import type { Task } from "./resources.ts";

// A worker serves many Tasks, so a token that is bound to its pod would not say which one is asking.

const CALL_TOKEN = /^call\.[0-9a-f]{48}\.([-a-z0-9]{1,63})\.([-.a-z0-9]{1,253})$/;

export const newCallToken = ({ metadata }: Task): string =>
  `call.${randomBytes(24).toString("hex")}.${metadata.namespace}.${metadata.name}`;

/** What an attempt's status holds of its token. */
export const callTokenHash = sha256;

/** The Task that a token claims to be of. */
export function taskOfCallToken(token: string): { namespace: string; name: string } | undefined {
  const [, namespace, name] = CALL_TOKEN.exec(token) ?? [];
  return namespace && name ? { namespace, name } : undefined;
}
