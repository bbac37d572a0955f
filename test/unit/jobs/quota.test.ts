import { expect, test } from "vitest";
import { Account } from "../../../operator/jobs/account.ts";
import { parseJob } from "../../../operator/jobs/description.ts";
import { JOB_LIMITS } from "../../../operator/jobs/limits.ts";
import { Layout } from "../../../operator/jobs/plan.ts";
import type { Kube } from "../../../operator/kube/port.ts";
import { MemoryKube } from "../../../operator/local/memory-kube.ts";
import { settingsSchema } from "../../../operator/settings/settings.ts";
import { device, python } from "../../jobs/groups.ts";

/** An API server that counts its requests and the entries that it lists, and replicas that use it. */
async function cluster(gateway = {}) {
  const state = { now: 0, work: 0 };
  const clock = { now: () => state.now, after: () => () => {} };
  const memory = new MemoryKube({ clock });
  const kube = new Proxy({} as Kube, {
    get:
      (_, verb: "list") =>
      async (...args: unknown[]) => {
        const answer = await Reflect.apply(memory[verb], memory, args);
        state.work += 1 + (answer?.items?.length ?? 0);
        return answer;
      },
  });
  const replica = () => {
    const settings = settingsSchema.parse({ gateway });
    // As in the gateway, each request has an Account of its own.
    const account = () => new Account({ kube, clock, settings }, "me");
    const put = (object: string, bytes = 0) =>
      account().putObjects([{ container: "c", object, content: Buffer.alloc(bytes), contentType: "a/b", meta: {} }]);
    return { account, put };
  };
  await replica().account().putContainer("c", {});
  return { state, replica };
}

test("ten times the PUTs cost the API server ten times the work", async () => {
  const workOf = async (count: number) => {
    const { state, replica } = await cluster();
    const { put } = replica();
    for (let at = 0; at < count; at++) await put(`o${at}`);
    return state.work;
  };
  expect((await workOf(999)) / (await workOf(100))).toBeLessThan(11);
});

test("one replica fills an account to the byte, and sees what another one wrote or deleted", async () => {
  const size = 10_000 - JOB_LIMITS.overheadBytes;
  const { state, replica } = await cluster({ maxStoredBytes: 1_000_000 + JOB_LIMITS.overheadBytes });
  const [one, other] = [replica(), replica()];
  await other.put("first", size);
  for (let at = 1; at < 100; at++) await one.put(`o${at}`, size);
  await expect(one.put("o1", size + 1)).rejects.toMatchObject({ status: 507 });
  state.now += 10_000;
  await expect(other.put("more")).rejects.toMatchObject({ status: 507 });
  await one.account().delete({ container: "c", object: "first" });
  await other.put("more", size);
});

test.each([
  [[470_000]],
  [[466_667]],
  [[700_000]],
  [[350_001]],
  [[1, 700_000, 700_000]],
  [[700_000, 1, 700_000, 1]],
  [[...Array(100).fill(1), ...Array(7).fill(700_000)]],
])("a map-reduce job fits its pods over a full account of objects of sizes %#", (sizes) => {
  const { maxStoredBytes, maxNodes } = settingsSchema.parse({}).gateway;
  const matches = [];
  for (let room = maxStoredBytes; matches.length < maxNodes - 1; ) {
    const bytes = sizes[matches.length % sizes.length];
    room -= bytes + JOB_LIMITS.overheadBytes;
    if (room < 0) break;
    matches.push({ container: "c", object: `o${matches.length}`, bytes });
  }
  const job = [python("map", "", [device("input", "c/*")], { connect: ["reduce"] }), python("reduce", "")];
  const groups = parseJob(JSON.stringify(job), "me");
  const layout = new Layout({ hop: 1, firstIndex: 0, bodyTaken: false, groups, matches: [matches, []] }, maxNodes);
  expect(layout.waves.flat().flatMap(({ nodes }) => nodes)).toHaveLength(matches.length + 1);
});
