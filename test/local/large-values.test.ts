import { expect, test } from "vitest";
import { useTarget } from "../support/target.ts";

const target = useTarget({ store: false });

test("with no store, a result past a ConfigMap's size fails, and the message says what a store allows", async () => {
  const script = { language: "python", source: "def main(): return 'x' * 999_999" };
  const { status } = await target.run({
    chain: [{ service: "big" }],
    services: { big: { script, returns: ["blob"] } },
  });
  expect(status.reason).toBe("ResultsTooLarge");
  expect(status.message).toContain(
    "1,000,001 bytes, over the limit of 1,000,000; an install with a store takes 16,000,000",
  );
});
