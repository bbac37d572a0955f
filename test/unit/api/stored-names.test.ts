import { expect, test } from "vitest";
import { derivedName, logTailName, podName } from "../../../operator/api/names.ts";
import { framePrefix } from "../../../operator/pods/frames.ts";

// A release that derived these differently would not find the work of runs under way, and would do it again.
test("names and frame prefixes stay the same from release to release", () => {
  const task = derivedName("nightly.Run", "greet_guests", "uid-1", "0/3");
  expect(task).toBe("nightly-run-greet-guests-a320da5b0572");
  expect(logTailName(podName(task, "uid-2", 2))).toBe("nightly-run-greet-guests-a320da5b0572-2-log");
  expect(podName("alone", "uid-2", 1)).toBe("alone-bf95f288793f-1");
  expect(framePrefix("uid-2", 2)).toBe("::baton:348d05e9e801::");
});
