import { expect, test } from "vitest";
import { itemNames } from "../../../operator/api/file-places.ts";
import { validateService } from "../../../operator/api/validate.ts";

const file = { type: "file" };
const [sh, python] = ["sh", "python"].map((language) => ({ script: { language, source: "x" } }));

// The launcher's tests hold it to the same names.
test("a list's items sort in its order, and each name fits a folder's entry", () => {
  const named = (count: number, name: string) => itemNames(Array(count).fill({ name }));
  expect([named(10, "a")[3], named(11, "a")[3]]).toEqual(["3-a", "03-a"]);
  expect(named(1, `${"é".repeat(125)}.csv`)).toEqual([`0-${"é".repeat(124)}.csv`]);
});

test.each([
  [{ container: { image: "a" }, params: { a: file } }, "container.command"],
  [{ ...python, params: { a: { ...file, path: "/in/a" } } }, "params.a.path"],
  [{ ...python, params: { a: { ...file, mode: 493 } } }, "params.a.mode"],
  [{ ...sh, results: { a: { type: "array", items: "file", stdout: true } } }, "results.a"],
  [{ ...sh, results: { a: { ...file, stdout: true }, b: { stdout: true } } }, "results.a"],
])("%j is refused at %s", (service, place) => {
  expect(validateService(service).map(({ path }) => path.join("."))).toEqual([place]);
});
