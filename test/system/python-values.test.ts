import { expect, test } from "vitest";
import { run } from "../local/runtime/harness.ts";

// The system's Python has numpy.
const returning = (value: string) =>
  run({
    language: "python",
    source: `import numpy as np\ndef main(): return ${value}`,
    env: { PATH: "/usr/bin:/bin" },
  });

test("numpy's scalars and arrays are converted without loss", async () => {
  const { result } = await returning(`[
    np.int64(2**53 + 1), np.bool_(True), np.float32(0.5), np.float64(0.1), np.str_("é"), np.array(7),
    np.arange(4, dtype="uint8").reshape(2, 2), np.ma.array([1, 2], mask=[False, True]),
    np.array(["2026-01-02T03:04:05.000000006"], dtype="datetime64[ns]"),
    np.array([(1, "2026-01-02")], dtype=[("id", "i4"), ("day", "datetime64[D]")])]`);
  expect(result).toBe(
    '{"value":[9007199254740993,true,0.5,0.1,"é",7,[[0,1],[2,3]],[1,null],["2026-01-02T03:04:05.000000006"],[{"id":1,"day":"2026-01-02"}]]}',
  );
});

test("those with no obvious form are refused", async () => {
  const { payload } = await returning(`{"mean": np.array([1, np.nan]), "when": np.datetime64("NaT"),
    "span": np.array([5], dtype="timedelta64[ns]"), "wide": np.longdouble(1), "wave": np.complex64(1)}`);
  expect(payload.error.message.match(/result[^,]+(?=, which)/g)).toEqual([
    "result['mean'][1] is nan",
    "result['when'] is NaT",
    "result['span'][0] is of type timedelta64",
    expect.stringMatching(/^result\['wide'\] is of type (longdouble|float128)$/),
    "result['wave'] is of type complex64",
  ]);
});
