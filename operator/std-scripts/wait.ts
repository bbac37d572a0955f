import { setTimeout as pause } from "node:timers/promises";
import { durationMs } from "../api/duration.ts";
import { type Cluster, isPassing, type KubeObject, messageOf, objectOf } from "./cluster.ts";
import { parseCondition, type Verdict } from "./conditions.ts";
import { refuse } from "./refuse.ts";

export interface WaitArguments {
  wait_for?: string | null;
  fail_on?: string | null;
  wait_timeout: string;
}

export interface Wait {
  /** What is waited for, in words. */
  goal: string;
  timeout: string;
  /** It is given nothing while there is no such object. */
  judge(object: KubeObject | undefined): Verdict;
}

export interface Watched {
  path: string;
  label: string;
  object?: KubeObject;
}

const [FIRST_PAUSE_MS, LONGEST_PAUSE_MS] = [200, 5000];

/** It refuses a malformed condition, so call it before anything is changed. */
export function waitOf({ wait_for, fail_on, wait_timeout }: WaitArguments, mayAppear = false): Wait | undefined {
  if (!wait_for) return fail_on ? refuse("fail_on needs wait_for") : undefined;
  const [wanted, feared] = [parseCondition("wait_for", wait_for), fail_on && parseCondition("fail_on", fail_on)];
  return {
    goal: wait_for,
    timeout: wait_timeout,
    judge(object) {
      if (!object) return { met: false, hopeless: !mayAppear, seen: "it does not exist" };
      const failed = feared ? feared(object) : undefined;
      return failed?.met ? { met: false, hopeless: true, seen: failed.seen } : wanted(object);
    },
  };
}

async function look(cluster: Cluster, watched: Watched, wait: Wait): Promise<Verdict> {
  const answer = await cluster.send("GET", watched.path);
  if (isPassing(answer)) return { met: false, seen: messageOf(answer) };
  watched.object = answer.status === 404 ? undefined : objectOf(answer);
  return wait.judge(watched.object);
}

/** Leaves in each the object as it was last seen. It polls, so the account needs only `get`. */
export async function waitForAll(cluster: Cluster, all: readonly Watched[], wait: Wait): Promise<void> {
  const deadline = Date.now() + durationMs(wait.timeout);
  const pending = new Map(all.map((watched) => [watched, ""]));
  for (let gap = FIRST_PAUSE_MS; ; gap = Math.min(gap * 1.5, LONGEST_PAUSE_MS)) {
    for (const [watched, before] of pending) {
      const { met, seen, hopeless } = await look(cluster, watched, wait);
      if (hopeless) refuse(`${watched.label} will not reach ${wait.goal}: ${seen}`);
      if (met) pending.delete(watched);
      else pending.set(watched, seen);
      if (!met && seen !== before) console.log(`Waiting for ${watched.label}: ${seen}`);
    }
    const [first] = pending;
    if (!first) return;
    if (Date.now() >= deadline)
      refuse(`${first[0].label} did not reach ${wait.goal} within ${wait.timeout}: ${first[1]}`);
    await pause(Math.min(gap, deadline - Date.now()));
  }
}

export async function waitForOne(cluster: Cluster, path: string, label: string, wait: Wait): Promise<KubeObject> {
  const watched: Watched = { path, label };
  await waitForAll(cluster, [watched], wait);
  return watched.object as KubeObject;
}
