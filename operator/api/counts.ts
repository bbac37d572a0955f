import type { Counts } from "./resources.ts";

/** How many Tasks a run has, and is known to need. */
export const expectedTasks = ({ total, upcoming = 0 }: Counts): number => total + upcoming;

export const progressText = (counts: Counts): string =>
  `${counts.total - counts.pending - counts.running}/${expectedTasks(counts)}`;

/** As in "202/202, 2 failed". */
export const describeCounts = (counts: Counts): string =>
  `${progressText(counts)}${counts.failed > 0 ? `, ${counts.failed} failed` : ""}`;

export const describeTolerated = (failures: number): string =>
  `${failures} ${failures === 1 ? "failure was" : "failures were"} tolerated`;
