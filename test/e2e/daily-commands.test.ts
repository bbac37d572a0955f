import { join } from "node:path";
import { beforeAll, describe, it } from "vitest";
import { baton, kubectl, startBaton } from "../support/commands.ts";
import { createNamespace, deleteNamespace, freshNamespaceName } from "../support/namespaces.ts";
import { useTarget } from "../support/target.ts";
import { addUser } from "../support/users.ts";
import { useBrowser } from "../system/support/browser.ts";
import { manifest, sh, useFolders } from "../unit/cli/files.ts";

const target = useTarget();
const { kube, namespace, until } = target;
const browser = useBrowser();
const folderOf = useFolders();
const kubeconfigs = folderOf({});

const source = `import fs from "node:fs";
  export default ({text, times}) => fs.readFileSync(text, "utf8").repeat(times);`;
const repeat = {
  params: { text: { type: "file" }, times: { type: "integer" } },
  returns: ["all"],
  script: { language: "node", source },
};
const cwd = folderOf({ a: "a", b: "b", "lib.json": manifest("Library", "texts", { services: { repeat } }) });

const start = (role: string, ...words: string[]) =>
  startBaton(["-n", namespace, ...words], { cwd, env: { KUBECONFIG: join(kubeconfigs, role) } });
const editor = (...words: string[]) => start("edit", ...words).ended;
const states = ({ stdout }) => Object.fromEntries(JSON.parse(stdout).map(({ check, state }) => [check, state]));

beforeAll(() => Promise.all(["edit", "view"].map((role) => addUser(namespace, role, join(kubeconfigs, role)))));

describe.concurrent("with only the chart's role in one namespace", () => {
  it("resubmit replaces typed and file arguments, and outlives the run that it copies", async ({ expect }) => {
    const run = async (...words: string[]) => JSON.parse((await editor(...words, "--sync", "-o", "json")).stdout);
    const first = await run("submit", "-f", "lib.json", "--chain", "repeat", "--text", "a", "--times", "2");
    expect(await editor("resubmit", first.id, "--times", "x")).toMatchObject({ code: 2, stdout: "" });
    const second = await run("resubmit", first.id, "--text", "b");
    expect([first.results, second.results]).toEqual([{ all: "aa" }, { all: "bb" }]);
    const old = await kube.get("Workflow", namespace, first.id);
    expect(await editor("delete", first.id)).toMatchObject({ code: 0, stdout: `Run ${first.id} is deleted\n` });
    await until(async () => !(await kube.get("Library", namespace, old.spec.libraries[0])));
    await until(async () => (await target.tasks(old)).length === 0);
    const third = await run("resubmit", second.id, "--times", "3");
    expect(third).toMatchObject({ id: expect.stringMatching(/^repeat-\w{5}$/), results: { all: "bbb" } });
  });

  it("selectors choose by label, phase and age", async ({ expect }) => {
    const submit = (name: string, team: string, when: string) =>
      target.submit({ chain: [{ approval: {}, when }] }, { name, labels: { team } });
    const [done, waiting] = await Promise.all([
      submit("done", "a", "false"),
      submit("waiting", "a", "true"),
      submit("other", "b", "true"),
    ]);
    await target.finished(done);
    const names = async (...words: string[]) => {
      const { code, stdout } = await editor(...words, "-o", "json");
      return [code, ...JSON.parse(stdout).map(({ id }) => id)].sort();
    };
    expect(await names("cancel", "-l", "team=a")).toEqual([0, "waiting"]);
    await target.finished(waiting);
    expect(await names("list", "-l", "team in (a,b)", "--phase", "cancelled", "--newer-than", "1h")).toEqual([
      0,
      "waiting",
    ]);
    expect(await names("delete", "-l", "team", "--older-than", "1h")).toEqual([0]);
    expect(await names("delete", "-l", "team", "--dry-run")).toEqual([0, "done", "waiting"]);

    const refused = await start("view", "delete", "-l", "team").ended;
    expect([refused.code, refused.stderr.match(/is forbidden/g).length]).toEqual([3, 2]);
    await until(
      async () =>
        (await editor("__complete", "fish", "--", "-n", namespace, "retry", "w")).stdout ===
        "words\nwaiting\tCancelled\n",
    );

    expect(await names("retry", "-l", "team")).toEqual([0, "waiting"]);
    const mixed = await editor("delete", "other", "done");
    expect(mixed).toMatchObject({
      code: 2,
      stdout: "Run done is deleted\n",
      stderr: expect.stringContaining("--force"),
    });
    expect(await names("delete", "-l", "team", "--force")).toEqual([0, "other", "waiting"]);
    expect(await names("list", "-l", "team")).toEqual([0]);
  });

  it("completion offers the namespace's services and Schedules", async () => {
    await target.apply({ kind: "Library", metadata: { name: "tools" }, spec: { services: { polish: sh("true") } } });
    const spec = { cron: "0 0 1 1 *", suspend: true, workflow: { chain: [{ approval: {} }] } };
    await target.apply({ kind: "Schedule", metadata: { name: "yearly" }, spec });
    // A busy machine may miss the command's deadline.
    const offers = (word: string, ...words: string[]) =>
      until(
        async () => (await editor("__complete", "zsh", "--", "-n", namespace, ...words)).stdout === `words\n${word}\n`,
      );
    await offers("polish", "submit", "--chain", "p");
    await offers("yearly", "schedule", "run", "");
  });

  it("doctor passes a sound install, and leaves no Task", async ({ expect }) => {
    const outcome = await editor("doctor", "-o", "json");
    expect(Object.values(states(outcome)), outcome.stdout).toEqual(Array(6).fill("ok"));
    expect(outcome.code).toBe(0);
    const { items } = await kube.list("Task", { namespace, labelSelector: "!baton.dev/instance" });
    expect(items.filter(({ spec }) => spec.service === "doctor")).toEqual([]);
  });

  it("doctor names missing rights, an absent operator and an absent namespace", async ({ expect }) => {
    const viewer = await start("view", "doctor").ended;
    expect(viewer.code).toBe(3);
    expect(viewer.stdout).toMatch(/✖ rights +.*may not: create, update, patch, delete workflows/);
    expect(viewer.stdout).toContain(`--clusterrole=edit --user=system:serviceaccount:${namespace}:view`);
    const unserved = await editor("doctor", "--instance", "nobody", "--timeout", "1s", "-o", "json");
    expect(states(unserved)).toMatchObject({ CRDs: "ok", operator: "fault", pod: "skipped", store: "skipped" });
    expect((await baton(["doctor", "-n", `${namespace}-x`])).stdout).toContain(
      `kubectl create namespace ${namespace}-x`,
    );
  });

  it("a run that no operator picks up says so everywhere", async ({ expect, onTestFinished }) => {
    const spec = { chain: [{ approval: {}, when: "false" }] };
    const labels = { "baton.dev/instance": "nobody" };
    const file = folderOf({ "w.json": { ...manifest("Workflow", "", spec), metadata: { name: "lonely", labels } } });
    const submitted = start("edit", "submit", "--sync", "-f", file);
    onTestFinished(() => void submitted.child.kill("SIGKILL"));
    await until(() => submitted.output.stderr.includes("Run ID"));
    const ui = start("edit", "ui", "lonely");
    onTestFinished(() => void ui.child.kill());
    const { page, mishaps } = await browser.open(await until(() => /http\S+(?=\n)/.exec(ui.output.stdout)?.[0]));
    const advice = `No operator has picked up this run. It starts as soon as one does. To find out why, run: baton doctor -n ${namespace} --instance nobody`;
    await until(() => submitted.output.stderr.includes(advice));
    const callout = page.getByRole("status").filter({ hasText: "No operator has picked up this run" });
    await callout.waitFor();
    const watched = start("edit", "watch", "lonely");
    onTestFinished(() => void watched.child.kill());
    await until(() => watched.output.stderr.includes(advice));
    expect((await editor("get", "lonely")).stdout).toContain(advice);
    expect((await editor("list", "-l", "baton.dev/instance")).stdout).toMatch(/^lonely +Pending .* NoOperator$/m);

    await kubectl(["-n", namespace, "label", "bwf", "lonely", "baton.dev/instance-"]);
    await callout.waitFor({ state: "detached" });
    expect([(await submitted.ended).code, (await watched.ended).code, mishaps]).toEqual([0, 0, []]);
  });

  it("doctor says why its pod cannot start, and is never @latest", async ({ expect, onTestFinished }) => {
    const full = freshNamespaceName();
    onTestFinished(() => deleteNamespace(full));
    await createNamespace(full);
    await kubectl(["-n", full, "create", "quota", "none", "--hard=pods=0"]);
    await kubectl(["-n", full, "wait", "quota/none", "--for=jsonpath={.status.used.pods}=0", "--timeout=2m"]);
    const input = JSON.stringify(manifest("Workflow", "only", { chain: [{ approval: {} }] }));
    await baton(["submit", "-n", full, "-f", "-"], { input });
    const waiting = startBaton(["doctor", "-n", full]);
    onTestFinished(() => void waiting.child.kill("SIGKILL"));
    const probes = async () => (await kube.list("Task", { namespace: full, labelSelector: "baton.dev/role" })).items;
    await until(async () => (await probes()).length === 1);
    expect(JSON.parse((await baton(["get", "-n", full, "@latest", "-o", "json"])).stdout).id).toBe("only");
    waiting.child.kill("SIGINT");
    expect([(await waiting.ended).code, await probes()]).toEqual([130, []]);
    await until(async () =>
      /✖ pod .*QuotaExceeded.*\n +Raise the quota/.test(
        (await baton(["doctor", "-n", full, "--timeout", "2s"])).stdout,
      ),
    );
  });
});
