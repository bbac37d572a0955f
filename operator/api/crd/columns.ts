/** A column of `kubectl get`. Those with a priority appear only with `-o wide`. */
export interface Column {
  name: string;
  type: "string" | "integer" | "boolean" | "date";
  jsonPath: string;
  priority?: 1;
}

export const textColumn = (name: string, jsonPath: string): Column => ({ name, type: "string", jsonPath });
const wide = (column: Column): Column => ({ ...column, priority: 1 });

const whoColumn = (name: string, action: string): Column =>
  textColumn(name, `.status.people[?(@.action=="${action}")].user`);

export const AGE: Column = { name: "Age", type: "date", jsonPath: ".metadata.creationTimestamp" };

export const RUN_COLUMNS: Column[] = [
  textColumn("Phase", ".status.phase"),
  textColumn("Progress", ".status.progress"),
  textColumn("Reason", ".status.reason"),
  AGE,
  { name: "Failed", type: "integer", jsonPath: ".status.counts.failed" },
  wide(whoColumn("Submitter", "Submitted")),
  wide({ name: "Finished", type: "date", jsonPath: ".status.finishedAt" }),
  wide(textColumn("Message", ".status.message")),
];

export const OWNED_COLUMNS: Column[] = [wide(textColumn("Run", ".spec.lineage.root.name"))];

export const SCHEDULE_COLUMNS: Column[] = [
  textColumn("Cron", ".status.observedCron.cron"),
  wide(textColumn("Zone", ".spec.timeZone")),
  { name: "Suspended", type: "boolean", jsonPath: ".spec.suspend" },
  { name: "Active", type: "integer", jsonPath: ".status.active" },
  { name: "Last", type: "date", jsonPath: ".status.lastScheduledAt" },
  // A date column shows an age, which a time to come does not have.
  textColumn("Next", ".status.nextScheduledAt"),
  textColumn("Reason", ".status.reason"),
  AGE,
];
