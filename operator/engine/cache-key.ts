import { canonicalJson, parseJson } from "../api/json.ts";
import { sha256 } from "../api/names.ts";
import type { Defaults, Runnable, Service } from "../api/resources.ts";
import { stepsOfService } from "../api/steps.ts";
import type { Catalog, Texts } from "../api/stored.ts";
import type { Settings } from "../settings/settings.ts";
import { calledTargets, type Target } from "./catalog.ts";
import { evaluateToText, runFacts } from "./expression.ts";
import { withHandles } from "./file-values.ts";
import { type Failure, failure } from "./progress.ts";

/** Stored keys hold these default images by their short names. */
const SHORT_IN_KEYS = /^docker\.io\/library\/(node:24-slim|python:3\.13-slim|busybox:1\.37)$/;

const keyedImages = (images: Settings["scriptImages"]): Record<string, string> =>
  Object.fromEntries(Object.entries(images).map(([language, image]) => [language, image.replace(SHORT_IN_KEYS, "$1")]));

/** The key covers everything that the call could run, so that editing or overriding an inner service misses the cache. */
export function cacheKey(
  catalog: Catalog,
  { name, layer, service }: Target,
  texts: Texts,
  settings: Settings,
  defaults: readonly Defaults[],
): string {
  const inner = calledTargets(catalog, stepsOfService(service), { service: name, layer }).map(
    (target) => target.service,
  );
  // Code may call any service. Libraries' names are left out, since `baton submit` gives each run's copies new ones.
  const everything = (): object =>
    Object.fromEntries([...catalog].map(([called, layers]) => [called, layers.map((each) => each.service)]));
  const reach = [service, ...inner].some(({ children }) => children) ? everything() : inner;
  const args = Object.fromEntries([...texts].map(([key, text]) => [key, parseJson(text)]));
  const images = [keyedImages(settings.scriptImages), settings.sandbox.image];
  // A script or container has its defaults merged in already, but the services that it calls have not.
  const inherited = (service.chain || service.children) && defaults.length > 0 ? defaults : undefined;
  return sha256(canonicalJson({ name, service, reach, args, images, defaults: inherited })).slice(0, 40);
}

/** What stands for a call's arguments in its key: the value of `cache.key`, or else all of them, files by content. */
export function keyedArguments(service: Service, texts: Texts, root: Runnable): Texts | Failure {
  const { cache } = service;
  if (cache?.key === undefined)
    return withHandles(service, texts, ({ sha256: content, folder = false }) => ({ $file: content, folder }));
  // An expression may read a file's name or size, but its id differs with each upload.
  const readable = withHandles(service, texts, ({ id: _, ...rest }) => rest);
  const values = new Map([...readable].map(([name, text]) => [name, parseJson(text)]));
  const answer = evaluateToText(cache.key, values, { run: runFacts(root) });
  if ("error" in answer) return failure("InvalidExpression", `cache.key \`${cache.key}\` failed: ${answer.error}`);
  return new Map([["key", answer.text]]);
}
