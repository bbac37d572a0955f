import type { Json } from "../../api/json.ts";
import { LIMITS } from "../../api/limits.ts";
import type { Retry, Service } from "../../api/resources.ts";
import { durationOf, durationText, millisecondsOf } from "./durations.ts";
import type { Field } from "./field.ts";
import { ERRORS } from "./outcomes.ts";
import type { Project } from "./project.ts";
import { replaceTags, tagsIn } from "./tags.ts";
import type { Template } from "./template.ts";
import { computed, constantOf, expression, fieldValue, grouped, quote, type Scope, wholeNumberOf } from "./value.ts";

// When a template is tried again, given up, reused or made to wait.

const NO_END = "3650d";

export function retryField({ field, settings }: Template): Field {
  const own = field.get("retryStrategy");
  return own.present ? own : (settings?.spec.get("retryStrategy") ?? own);
}

const lastRetry: Scope = (variable) => {
  if (variable === "lastRetry.exitCode") return computed('exitCode == null ? "-1" : string(exitCode)');
  if (variable === "lastRetry.status") return computed(`reason in ${ERRORS} ? "Error" : "Failed"`);
  return { why: `Baton's retry.when sees only exitCode, reason and its own message, not ${variable}` };
};

function retryCondition(field: Field, scope: Scope): string | undefined {
  const text = field.text();
  if (!text) return undefined;
  const pasted = replaceTags(
    text,
    tagsIn(text),
    (tag) => constantOf(field.holding(text.slice(tag.start, tag.end)), scope) ?? "nil",
  );
  return expression(pasted, field, lastRetry)?.cel;
}

export function backoffOf(field: Field, scope: Scope): { first: number; factor: number; cap?: number } {
  const first = millisecondsOf(field.get("duration"), scope) ?? 0;
  return {
    first,
    factor: wholeNumberOf(field.get("factor"), scope) || 1,
    cap: millisecondsOf(field.get("cap"), scope),
  };
}

export function retryOf(field: Field, scope: Scope): Retry | undefined {
  if (!field.present) return undefined;
  let limit = wholeNumberOf(field.get("limit"), scope) ?? Number.POSITIVE_INFINITY;

  const condition = retryCondition(field.get("expression"), scope);
  if (condition === "false") {
    field.take();
    return undefined;
  }
  if (limit > LIMITS.retryLimit) field.note(`Baton gives up after ${LIMITS.retryLimit} retries`);
  limit = Math.min(limit, LIMITS.retryLimit);
  const policy =
    constantOf(field.get("retryPolicy"), scope) || (field.get("expression").empty ? "OnFailure" : "Always");
  if (!["Always", "OnFailure", "OnError", "OnTransientError"].includes(policy))
    field.refuse(`there is no retryPolicy ${policy}`);
  const isTransient = policy === "OnTransientError";
  if (isTransient)
    field
      .get("retryPolicy")
      .note("only a pod that is lost counts as transient, whatever pattern Argo's controller has");
  const { first, factor, cap } = backoffOf(field.get("backoff"), scope);
  if (factor > 2)
    field.get("backoff", "factor").note("Baton's waits double, so they grow more slowly than with this factor");
  field.get("affinity").ignore("a retry may land on the same node");
  const conditions = [policy === "OnError" && `reason in ${ERRORS}`, condition].filter(
    (each) => typeof each === "string",
  );
  const retry = {
    limit: isTransient ? 0 : limit,
    backoff: durationText(first),
    maxBackoff:
      first === 0 ? undefined : durationText(factor === 1 ? Math.min(first, cap ?? first) : (cap ?? 86_400_000)),
    maxDuration: durationOf(field.get("backoff", "maxDuration"), scope),
    when: conditions.map((each) => (conditions.length > 1 ? grouped(each) : each)).join(" && ") || undefined,
    infrastructure: limit,
  };
  field.finish();
  return retry;
}

export const timeoutFields = ({ field }: Template): Field[] => [
  field.get("timeout"),
  field.get("activeDeadlineSeconds"),
];

export function timeoutOf(template: Template, scope: Scope): string | undefined {
  const limits = timeoutFields(template).flatMap((field) => millisecondsOf(field, scope) || []);
  return limits.length > 0 ? durationText(Math.min(...limits)) : undefined;
}

export function cacheOf(field: Field, scope: Scope): Service["cache"] {
  if (!field.present) return undefined;
  field.get("cache").ignore("Baton keeps a cache for each service, and it starts empty");
  return { key: fieldValue(field.get("key"), scope).cel, maxAge: durationOf(field.get("maxAge"), scope) ?? NO_END };
}

/** The text of a ConfigMap's key, from the files or from a flag. */
export function configValueOf(reference: Field, scope: Scope, project: Project): string | undefined {
  const [name, key] = [constantOf(reference.get("name"), scope), constantOf(reference.get("key"), scope)];
  reference.get("optional").take();
  if (name === undefined || key === undefined) return reference.refuse("a configMapKeyRef needs a name and a key");
  const value = project.configValue(name, key);
  if (value === undefined)
    return reference.refuse(
      `only the cluster knows this value; give the ConfigMap's file too, or --config-map ${name}/${key}=VALUE`,
    );
  reference.note(`the value of ${name}/${key} is copied; a later change of the ConfigMap will not reach it`);
  return value;
}

/** A lock's name can be any text, and a semaphore's is a Kubernetes name. */
function semaphoreName(field: Field, scope: Scope): Json {
  const { literal, cel } = fieldValue(field, scope);
  if (literal !== undefined)
    return (
      literal
        .toLowerCase()
        .match(/[a-z0-9]+/g)
        ?.join("-") ?? "lock"
    );
  return { $from: `${grouped(cel)}.lowerAscii().findAll(${quote("[a-z0-9]+")}).join("-")` };
}

export function semaphoreOf(field: Field, scope: Scope, project: Project): Service["semaphore"] {
  const all = (one: string, many: string): Field[] =>
    [field.get(one), ...field.get(many).list()].filter(({ present }) => present);
  const mutexes = all("mutex", "mutexes");
  const [lock, ...others] = [...mutexes, ...all("semaphore", "semaphores")];
  for (const other of others)
    other.refuse("a service holds one semaphore; put the call in a composite service that holds this one");
  if (!lock) return undefined;
  if (!lock.get("namespace").empty) lock.get("namespace").refuse("a semaphore belongs to the run's own namespace");
  if (lock.get("database").take())
    return lock.refuse("Baton has no locks across clusters; use a semaphore of one namespace");
  if (mutexes.includes(lock)) return { name: semaphoreName(lock.get("name"), scope) as string };
  const reference = lock.get("configMapKeyRef");
  const limit = configValueOf(reference, scope, project);
  const name = semaphoreName(
    lock.holding(`${reference.get("name").value}-${reference.get("key").value}`),
    scope,
  ) as string;
  return { name, limit: wholeNumberOf(reference.holding(limit ?? null), scope) };
}
