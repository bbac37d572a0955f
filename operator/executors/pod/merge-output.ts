import { LIMITS } from "../../api/limits.ts";
import { FRAME_KINDS } from "../../pods/frames.ts";
import { LOG_GAP } from "../../pods/log-gap.ts";
import { Output } from "../../pods/output.ts";

// The kubelet serves only the newest file of a log that it has rotated, so a pod's output may be known in pieces.

/** What was heard of a pod's output while it ran. */
export interface Heard {
  output: Output;
  /** Nothing broke the listening off, so it has all but perhaps the last moments. */
  isUnbroken: boolean;
  /** The listening began when the pod was already at work. */
  isLate?: boolean;
  hasGap?: boolean;
}

export interface Merged {
  output: Output;
  hasGap: boolean;
}

/** A followed log may end in a complaint of the kubelet's own. A rotation takes far more than this. */
const SLACK_BYTES = 4096;

const linesIn = (output: Output): string[] => output.tail().split("\n").slice(0, -1);
const enclosed = (lines: string[]): string => `\n${lines.join("\n")}\n`;

/** Gives `output` the frames and the results line of an earlier piece, where it has none of its own. */
export function withEarlierFrames(output: Output, earlier: Output): Output {
  const [frames, before] = [output.frames, earlier.frames];
  for (const kind of FRAME_KINDS) frames.complete[kind] ??= before.complete[kind];
  frames.progress ??= before.progress;
  frames.reports ||= before.reports;
  frames.sawResult ||= before.sawResult;
  frames.received ||= before.received;
  frames.stopped ||= before.stopped;
  output.markedResults ??= earlier.markedResults;
  return output;
}

/** How many of the first lines of `later` are the last of `earlier`. */
function overlap(earlier: string[], later: string[]): number {
  const [before, after] = [enclosed(earlier), enclosed(later)];
  let [count, length] = [later.length, after.length];
  while (count > 0 && !before.endsWith(after.slice(0, length))) length -= (later[--count] ?? "").length + 1;
  return count;
}

/** Puts what was heard before a later reading of the log. `isWhole` is for when that is known. */
export function mergeOutput(framePrefix: string, heard: Heard | undefined, later: Output, isWhole?: boolean): Merged {
  const earlier = heard?.output ?? new Output(framePrefix);
  if (isWhole ?? later.logBytes + SLACK_BYTES >= earlier.logBytes)
    return { output: withEarlierFrames(later, earlier), hasGap: false };
  const hadGap = heard?.hasGap ?? false;
  // The later piece fills a tail by itself, and such a tail says that it is not the whole.
  if (later.logBytes > LIMITS.logTailBytes)
    return { output: withEarlierFrames(later, earlier), hasGap: hadGap || !heard?.isUnbroken };
  const [heardLines, after] = [linesIn(earlier), linesIn(later)];
  const isInLater = heard?.isLate && enclosed(after).includes(enclosed(heardLines));
  const before = isInLater ? [] : heard?.isLate && heardLines.length > 0 ? [LOG_GAP, ...heardLines] : heardLines;
  const shared = overlap(before, after);
  const hasGap = shared === 0 && (after.length > 0 || !heard?.isUnbroken);
  const output = new Output(framePrefix);
  const lines = [...before, ...(hasGap ? [LOG_GAP] : []), ...after.slice(shared)];
  for (const line of lines) output.read(line);
  output.markedResults = undefined;
  output.logBytes = Math.max(output.logBytes, earlier.logBytes);
  return { output: withEarlierFrames(withEarlierFrames(output, later), earlier), hasGap: hadGap || hasGap };
}
