import { describe, expect, test } from "vitest";
import { instantsAfter, instantsAround } from "../../../operator/api/cron.ts";
import { API_VERSION } from "../../../operator/api/names.ts";
import { formatProblem } from "../../../operator/api/problems.ts";
import { SCHEDULE_LIMITS } from "../../../operator/api/schema/schedule.ts";
import { validateResource } from "../../../operator/api/validate.ts";
import { formatInZone, parseRangeEnd } from "../../../operator/api/zoned-time.ts";
import { InstantSet } from "../../../operator/engine/instant-set.ts";
import { ScheduleRecord } from "../../../operator/engine/schedule-record.ts";
import { scheduledTime } from "../../../operator/engine/scheduled-run.ts";

const HOUR = 3_600_000;
const START = Date.parse("2025-01-01T00:00:00Z");
const metadata = { name: "tick", creationTimestamp: "2025-01-01T00:00:00Z" };

describe("cron lines", () => {
  test("a time that two lines name comes once, and @every keeps its own beat", () => {
    const crons = ["0 */6 * * *", "0 12 * * *", "@every 5h"];
    const hours = [...instantsAfter({ crons }, START, START).take(6)].map((instant) => (instant - START) / HOUR);
    expect(hours).toEqual([5, 6, 10, 12, 15, 18]);
    expect(instantsAround({ crons }, START + 11 * HOUR, START)).toEqual({
      latest: START + 10 * HOUR,
      next: START + 12 * HOUR,
    });
  });

  test.for([
    ["Europe/Paris", "2025-03-29T22:00:00Z"],
    ["Europe/Paris", "2025-10-25T22:00:00Z"],
    ["Australia/Lord_Howe", "2025-04-05T12:00:00Z"],
  ])("as the clocks change in %s after %s, a backfill finds the times that the operator starts", ([timeZone, eve]) => {
    for (const crons of [["30 2 * * *"], ["0 * * * *"], ["15,45 2,3 * * *", "30 1 * * *"]]) {
      let now = Date.parse(eve);
      for (const instant of instantsAfter({ crons, timeZone }, now, 0).take(5)) {
        now = instantsAround({ crons, timeZone }, now).next;
        expect([now, instantsAround({ crons, timeZone }, now).latest]).toEqual([instant, instant]);
      }
    }
  });

  test.for([
    [{}, "exactly one of"],
    [{ cron: "@daily", crons: ["@daily"] }, "exactly one of"],
    [{ crons: ["@daily", "61 * * * *"] }, 'spec.crons[1]: "61 * * * *" is not a usable cron line'],
  ])("%j is refused", ([lines, message]) => {
    const spec = { ...lines, workflow: { chain: [{ approval: {} }] } };
    const problems = validateResource({ apiVersion: API_VERSION, kind: "Schedule", metadata, spec });
    expect(problems.map(formatProblem)).toEqual([expect.stringContaining(message)]);
  });
});

describe("the ends of a range", () => {
  test.for([
    ["2025-07-01", "Europe/Paris", "2025-06-30T22:00:00Z", "2025-07-01T21:59:59Z"],
    ["2025-03-30", "Europe/Paris", "2025-03-29T23:00:00Z", "2025-03-30T21:59:59Z"],
    ["2025-09-07", "America/Santiago", "2025-09-07T04:00:00Z", "2025-09-08T02:59:59Z"],
    ["2025-04-05", "America/Santiago", "2025-04-05T03:00:00Z", "2025-04-06T03:59:59Z"],
    [" 2025-07-01 06:30 ", "Asia/Kolkata", "2025-07-01T01:00:00Z", "2025-07-01T01:00:00Z"],
    ["2025-10-26T02:30", "Europe/Paris", "2025-10-26T00:30:00Z", "2025-10-26T01:30:00Z"],
    ["2025-03-30T02:30", "Europe/Paris", "2025-03-30T00:30:00Z", "2025-03-30T01:30:00Z"],
    ["2025-07-01T06:30:05.000Z", "Europe/Paris", "2025-07-01T06:30:05Z", "2025-07-01T06:30:05Z"],
    ["2025-07-01T06:30-04:00", "UTC", "2025-07-01T10:30:00Z", "2025-07-01T10:30:00Z"],
  ])("%s in %s", ([text, zone, ...ends]) => {
    expect(["from", "to"].map((end) => scheduledTime(parseRangeEnd(text, end, zone)))).toEqual(ends);
  });

  test.for(["", "yesterday", "2025-02-30", "2025-13-01", "1/2/2025", "2025-01-01T25:00", "2025-01-01T01:00+99:00"])(
    "%j is no date",
    (text) => expect(parseRangeEnd(text, "from", "UTC")).toBeUndefined(),
  );

  test("times are shown on the zone's clocks", () => {
    expect(formatInZone("2025-07-01T22:00:00Z", "Europe/Paris")).toBe("2025-07-02 00:00");
    expect(formatInZone("2025-01-01T00:00:05Z", "America/St_Johns")).toBe("2024-12-31 20:30:05");
  });
});

describe("the record", () => {
  test("a set of instants agrees with a plain Set, in whatever order it is changed", () => {
    let seed = 1;
    const draw = (below: number): number => {
      seed = (seed * 48_271) % 2_147_483_647;
      return seed % below;
    };
    const all = Array.from({ length: 30 }, (_, hour) => START + hour * HOUR);
    for (let round = 0; round < 30; round++) {
      const plain = new Set<number>();
      let set = new InstantSet();
      for (let change = 0; change < 60; change++) {
        const [instant, isMember] = [all[draw(all.length)], draw(4) > 0];
        set.set(instant, isMember);
        plain[isMember ? "add" : "delete"](instant);
        set = new InstantSet(String(set));
        expect(all.filter((each) => set.has(each))).toEqual(all.filter((each) => plain.has(each)));
      }
      for (const instant of all) set.set(instant, true);
      expect(String(set)).toBe("1735689600+3600x30");
    }
  });

  test("format 1 is read", () => {
    const unknown = { from: "2025-01-01T03:30:00Z", to: "2025-01-01T04:00:00Z" };
    const stored = { format: 1, started: "1735689600+3600x3", succeeded: "1735689600 1735696800", unknown };
    const record = new ScheduleRecord({ metadata, status: { record: stored } });
    const states = [0, 1, 2, 3, 4].map((hour) => record.stateOf(START + hour * HOUR));
    expect(states).toEqual(["Succeeded", "Failed", "Succeeded", "Missing", "Unknown"]);
  });

  test("a later format is kept, and says of no time that it is missing", () => {
    const stored = { format: 2, started: "?", succeeded: "?" };
    const record = new ScheduleRecord({ metadata, status: { record: stored } });
    record.note(START, "Succeeded");
    expect([record.stateOf(START + HOUR), record.stored()]).toEqual(["Unknown", stored]);
  });

  test("past its limit the oldest times become unknown, never missing or failed", () => {
    const instants = Array.from({ length: 2 * SCHEDULE_LIMITS.recordSeries + 20 }, (_, at) => START + at * at * 1000);
    const full = new ScheduleRecord({ metadata });
    for (const instant of instants) full.note(instant, "Succeeded");
    const stored = full.stored();
    const record = new ScheduleRecord({ metadata, status: { record: stored } });
    expect(instants.map((instant) => record.stateOf(instant))).toEqual(
      instants.map((_, at) => (at < 20 ? "Unknown" : "Succeeded")),
    );
    expect([stored.started.split(" ").length, record.stateOf(START - HOUR)]).toEqual([1000, "Missing"]);
  });
});
