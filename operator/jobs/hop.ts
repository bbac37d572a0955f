import type { Access } from "./access.ts";
import { type Group, isWildInput, isWritten, takesBody } from "./description.ts";
import { JobError } from "./errors.ts";
import { parseObjectUrl } from "./paths.ts";
import { Layout, type Match, type Plan } from "./plan.ts";

/** Gives a bundle to the groups that name no image: the object at a URL, or for an empty one the request's body. */
export function withImage(groups: Group[], image: string | undefined, account: string): Group[] {
  if (image === undefined) return groups;
  const device = { name: "image", path: image === "" ? undefined : parseObjectUrl(image, account) } as const;
  return groups.map((group) =>
    group.devices.some(({ name }) => name === "image") ? group : { ...group, devices: [...group.devices, device] },
  );
}

async function matchesOf(access: Access, group: Group): Promise<Match[]> {
  const pattern = group.devices.find(isWildInput)?.path;
  const found = pattern ? await access.matches(pattern) : [];
  return found.map(({ container, object, bytes }) => ({ container, object, bytes }));
}

/** Plans the job that follows another, or the first. What it may not touch is refused before any of it runs. */
export async function planHop(
  access: Access,
  groups: Group[],
  limits: { maxHops: number; maxNodes: number },
  previous?: { plan: Plan; layout: Layout },
): Promise<Plan> {
  const hop = (previous?.plan.hop ?? 0) + 1;
  if (hop > limits.maxHops) throw new JobError("TooManyHops", `the chain passed the limit of ${limits.maxHops} jobs`);
  const tookBody = previous?.plan.groups.some(({ devices }) => devices.some(takesBody));
  const plan: Plan = {
    hop,
    firstIndex: previous?.layout.nextIndex ?? 0,
    bodyTaken: !!(previous?.plan.bodyTaken || tookBody),
    groups,
    matches: [],
  };
  for (const group of groups) plan.matches.push(await matchesOf(access, group));
  for (const { devices } of new Layout(plan, limits.maxNodes).nodes) {
    for (const device of devices) {
      if (!device.path) continue;
      if (isWritten(device)) await access.requireContainer("write", device.path.container);
      else await access.require("read", device.path.container);
    }
  }
  return plan;
}
