import { expect, test } from "vitest";
import { cacheKey } from "../../../operator/engine/cache-key.ts";
import { settingsSchema } from "../../../operator/settings/settings.ts";

/** What the first release computes for this call with its default images, whose names had no registry. */
const STORED = "807b161663b6991d9a879cc8254eec053ce18e0b";

function keyWith(settings) {
  const service = { cache: {}, script: { language: "sh", source: "true" } };
  const sandbox = { image: "baton-sandbox:0.1.0" };
  return cacheKey(
    new Map(),
    { name: "work", layer: 0, service },
    new Map([["n", "1"]]),
    settingsSchema.parse({ sandbox, ...settings }),
  );
}

test("results cached with the default images are still found, unless an image really differs", () => {
  expect(keyWith({})).toBe(STORED);
  expect(keyWith({ scriptImages: { sh: "mirror.example.com/library/busybox:1.37" } })).not.toBe(STORED);
});
