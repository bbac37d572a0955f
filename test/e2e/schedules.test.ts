import { describe, it } from "vitest";
import { LABEL } from "../../operator/api/names.ts";
import { baton as anywhere, kubectl, startBaton } from "../support/commands.ts";
import { applySchedule, WAITS } from "../support/schedules.ts";
import { useTarget } from "../support/target.ts";

const target = useTarget();
const { kube, namespace, until } = target;
const schedule = (...words: string[]) => anywhere(["-n", namespace, "schedule", ...words]);
const json = async (...words: string[]) => JSON.parse((await schedule(...words, "-o", "json")).stdout);
const runsOf = async (name: string) =>
  (await kube.list("Workflow", { namespace, labelSelector: `${LABEL.schedule}=${name}` })).items;
const days = (from: number, to: number) => ["--from", `2025-01-0${from}`, "--to", `2025-01-0${to}`];

describe.concurrent("baton schedule on a cluster", () => {
  it("runs several lines, and a backfill skips the times whose runs were pruned", async ({ expect }) => {
    const lines = { cron: undefined, crons: ["*/2 * * * * *", "*/4 * * * * *"], overlap: "Allow" };
    await applySchedule(target, "often", { ...lines, successfulHistory: 0 });
    const stored = () => kube.get("Schedule", namespace, "often");
    const [, first] = await until(async () => /^(\d+)\+/.exec((await stored()).status?.record?.succeeded ?? ""));
    expect((await schedule("suspend", "often")).stdout).toBe("Schedule often is suspended\n");
    await until(async () => (await stored()).status.reason === "Suspended" && (await runsOf("often")).length === 0);
    const [from, to] = [-2, 0].map((seconds) => new Date((Number(first) + seconds) * 1000).toISOString());
    const { times } = await json("backfill", "often", "--from", from, "--to", to, "--dry-run");
    expect([times.length, times[1]]).toMatchObject([2, { state: "Succeeded", starts: false }]);
    expect(await kubectl(["-n", namespace, "get", "bsched/often"])).toContain("*/2 * * * * *; */4 * * * * *");
    expect((await schedule("list")).stdout).toMatch(/^often .* Europe\/Paris +Suspended/m);
    await expect(applySchedule(target, "both", { crons: ["@daily"] })).rejects.toThrow("exactly one of cron or crons");
  });

  it("starts a run by hand while suspended, and resumes", async ({ expect }) => {
    await applySchedule(target, "by-hand", { suspend: true, successfulHistory: 0 });
    const { id, phase } = await json("run", "by-hand", "--sync");
    expect([id, phase]).toEqual([expect.stringMatching(/^by-hand-\w{5}$/), "Succeeded"]);
    expect((await schedule("resume", "by-hand")).stdout).toContain("next at 2999-01-01 12:00 Europe/Paris");
    expect((await schedule("get", "by-hand")).stdout).toMatch(new RegExp(`${id} .* hand +Succeeded`));
  });

  it("backfills each time once, with its own scheduledAt, and reruns failures when asked", async ({ expect }) => {
    const services = {
      report: {
        params: { at: {} },
        returns: ["seen"],
        script: {
          language: "node",
          source: 'export default ({ at }) => { if (/-02T/.test(at)) throw Error("no data"); return at }',
        },
      },
    };
    const workflow = { services, chain: [{ service: "report", with: { at: "@run.scheduledAt" } }] };
    await applySchedule(target, "daily", { workflow });
    const first = await schedule("backfill", "daily", ...days(1, 2), "--sync");
    expect([first.code, first.stdout]).toEqual([
      1,
      expect.stringContaining("2 scheduled times: 1 succeeded, 1 failed."),
    ]);
    const [good] = await runsOf("daily");
    expect(await target.results(good)).toEqual({ seen: "2025-01-01T11:00:00Z" });
    expect((await schedule("get", "daily")).stdout).toMatch(/2025-01-02 12:00 +backfill +Failed +report: .*no data/);

    await kube.delete("Workflow", namespace, good.metadata.name);
    const again = await schedule("backfill", "daily", ...days(1, 2));
    expect(again).toMatchObject({ code: 0, stderr: expect.stringContaining("--rerun failed") });
    expect(again.stdout).toContain("Nothing to start");

    await kube.patch("Schedule", namespace, "daily", { spec: { workflow: { chain: [{ args: { mended: true } }] } } });
    expect((await schedule("backfill", "daily", ...days(1, 3), "--rerun", "failed", "--sync")).code).toBe(0);
    expect((await runsOf("daily")).map(({ metadata, status }) => [metadata.name, status.phase])).toEqual([
      ["daily-1735815600", "Succeeded"],
      ["daily-1735902000", "Succeeded"],
    ]);
  });

  it("starts a few at a time, and no more after Ctrl-C", async ({ expect }) => {
    await applySchedule(target, "gated", { workflow: WAITS });
    const words = ["backfill", "gated", ...days(1, 5), "--parallel", "2"];
    const { child, output, ended } = startBaton(["-n", namespace, "schedule", ...words, "--sync"]);
    await until(() => output.stderr.match(/Running/g)?.length === 2);
    expect(await schedule("backfill", "gated", ...days(6, 7))).toMatchObject({
      code: 2,
      stderr: expect.stringContaining("another backfill"),
    });
    child.kill("SIGINT");
    expect((await ended).code).toBe(130);
    const backfill = async () => (await kube.get("Schedule", namespace, "gated")).status.backfill;
    await until(async () => (await backfill()).phase === "Stopped");
    for (const run of await runsOf("gated")) await target.control(run, { cancel: true });
    await until(async () => (await backfill()).failed === 2);
    expect((await json(...words)).times.map(({ starts }) => starts)).toEqual([false, false, true, true, true]);
    await until(async () => (await backfill()).running.length === 2);
    expect(await runsOf("gated")).toHaveLength(4);
    expect((await schedule("backfill", "gated", "--stop")).code).toBe(0);
  });
});
