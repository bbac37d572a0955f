import { testSeeds } from "./seeds.ts";
import { simulateSchedule } from "./simulate-schedule.ts";

testSeeds("Schedules", simulateSchedule, 40, [
  "crashBefore",
  "crashAfter",
  "lostAnswer",
  "refusal by a webhook",
  "refusal by a quota",
  "scheduled run",
  "judged instant",
  "skipped instant",
  "missed instant",
  "replaced run",
  "deleted history",
  "new cron line",
  "suspend",
]);
