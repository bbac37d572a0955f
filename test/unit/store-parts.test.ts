import * as fc from "fast-check";
import { expect, test } from "vitest";
import { inParts } from "../../operator/store/parts.ts";

test("however a stream is chunked, its parts are full but for the last, and join up to it", async () => {
  const property = fc.property(fc.array(fc.uint8Array()), fc.integer({ min: 1, max: 12 }), async (chunks, size) => {
    const parts = await Array.fromAsync(inParts(chunks, size), ({ bytes, isLast }) => ({
      bytes: Buffer.from(bytes),
      isLast,
    }));
    const whole = Buffer.concat(chunks);
    expect(Buffer.concat(parts.map(({ bytes }) => bytes))).toEqual(whole);
    expect(parts).toHaveLength(Math.max(1, Math.ceil(whole.length / size)));
    expect(parts.pop()?.isLast).toBe(true);
    expect(parts.filter(({ bytes, isLast }) => isLast || bytes.length !== size)).toEqual([]);
  });
  await fc.assert(property, { seed: 1, numRuns: 200 });
});
