import { canonicalJson, parseJson } from "../api/json.ts";
import { sha256 } from "../api/names.ts";
import { stepsOfService } from "../api/steps.ts";
import type { Catalog, Texts } from "../api/stored.ts";
import type { Settings } from "../settings/settings.ts";
import { calledTargets, type Target } from "./catalog.ts";

/** Stored keys hold these default images by their short names. */
const SHORT_IN_KEYS = /^docker\.io\/library\/(node:24-slim|python:3\.13-slim|busybox:1\.37)$/;

const keyedImages = (images: Settings["scriptImages"]): Record<string, string> =>
  Object.fromEntries(Object.entries(images).map(([language, image]) => [language, image.replace(SHORT_IN_KEYS, "$1")]));

/** The key covers everything that the call could run, so that editing or overriding an inner service misses the cache. */
export function cacheKey(catalog: Catalog, { name, layer, service }: Target, texts: Texts, settings: Settings): string {
  const inner = calledTargets(catalog, stepsOfService(service), { service: name, layer }).map(
    (target) => target.service,
  );
  // Code may call any service. Libraries' names are left out, since `baton submit` gives each run's copies new ones.
  const everything = (): object =>
    Object.fromEntries([...catalog].map(([called, layers]) => [called, layers.map((each) => each.service)]));
  const reach = [service, ...inner].some(({ children }) => children) ? everything() : inner;
  const args = Object.fromEntries([...texts].map(([key, text]) => [key, parseJson(text)]));
  const images = [keyedImages(settings.scriptImages), settings.sandbox.image];
  return sha256(canonicalJson({ name, service, reach, args, images })).slice(0, 40);
}
