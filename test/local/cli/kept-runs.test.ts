import { appendFileSync, existsSync, readdirSync, readFileSync, statSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, it } from "vitest";
import { baton, startBaton } from "../../support/commands.ts";
import { until } from "../../support/until.ts";
import { manifest, sh, useFolders } from "../../unit/cli/files.ts";

const folderOf = useFolders();
const fileOf = (spec: object) => folderOf({ "w.json": manifest("Workflow", "w", spec) });
const idIn = (stderr: string) => /Run ID: (\S+)/.exec(stderr)?.[1];
const BIG = "9007199254740993";

function machine(env: NodeJS.ProcessEnv = { BATON_STATE_DIR: folderOf({}) }) {
  const start = (verb: string, ...words: string[]) => startBaton([verb, "--local", ...words], { env });
  return { start, run: (verb: string, ...words: string[]) => start(verb, ...words).ended, state: env.BATON_STATE_DIR };
}

describe.concurrent("kept local runs", () => {
  it("shows a run to other commands, and retries it after a kill with its values, workspace and cache", async () => {
    const { start, run, state } = machine();
    const marks = folderOf({});
    const services = {
      first: sh(`echo ran >>${marks}/first; echo kept >note; echo ${BIG} >"$BATON_RESULTS/big"; printf 'no newline'`, {
        results: { big: { type: "integer" } },
      }),
      costly: sh(`echo ran >>${marks}/costly`, { cache: {} }),
      last: sh(`[ -e ${marks}/go ] || { echo waiting; sleep 600; }; echo "$(cat note) $(cat "$BATON_ARGS/big")"`, {
        params: { big: {} },
        retry: { infrastructure: 0 },
      }),
    };
    const chain = ["first", "costly", "last", "costly"].map((service) => ({ service }));
    const submitted = start("submit", "-f", fileOf({ workspace: {}, chain, services }));
    await until(() => submitted.output.stderr.includes("last | waiting"));
    const id = idIn(submitted.output.stderr);
    const following = start("logs", id, "-f", "--no-prefix");
    const [listed, busy] = await Promise.all([run("list"), run("retry", id)]);
    expect(listed.stdout).toMatch(new RegExp(`^${id} +Running`, "m"));
    expect([busy.code, busy.stderr]).toEqual([2, expect.stringContaining(`(process ${submitted.child.pid})`)]);
    await until(() => following.output.stdout.includes("waiting"));

    submitted.child.kill("SIGKILL");
    expect(await following.ended).toMatchObject({ code: 0, stdout: "no newline\nwaiting\n" });
    appendFileSync(join(state, "runs", id, "journal"), 'Task/half {"apiVer');
    const killed = JSON.parse((await run("get", id, "-o", "json")).stdout);
    expect(killed).toMatchObject({ phase: "Failed", reason: "Interrupted", counts: { succeeded: 2, failed: 1 } });

    writeFileSync(join(marks, "go"), "");
    const [retried, rival] = (await Promise.all([run("retry", id), run("retry", id)])).sort((a, b) => a.code - b.code);
    expect([retried.code, retried.stdout]).toEqual([0, expect.stringContaining(`big: ${BIG}`)]);
    expect(retried.stderr.match(/^\w+ \|.*/gm)).toEqual([`last | kept ${BIG}`]);
    expect([rival.code, rival.stderr]).toEqual([2, expect.stringMatching(/in use by another command|it succeeded/)]);
    expect(existsSync(join(state, "runs", id, "workspace"))).toBe(false);

    const [logs, again] = await Promise.all([
      run("logs", id, "last"),
      run("submit", "-f", fileOf({ workspace: {}, chain: [{ service: "costly" }], services })),
    ]);
    const [, task] = new RegExp(`^(\\S+) \\| waiting\n\\S+#2 \\| kept ${BIG}\n$`).exec(logs.stdout);
    expect((await run("get", task)).stdout).toMatch(new RegExp(`^big +${BIG} [^]*^1 .*Interrupted`, "m"));
    expect(again.code).toBe(0);
    expect(["first", "costly"].map((name) => readFileSync(join(marks, name), "utf8"))).toEqual(["ran\n", "ran\n"]);
  });

  it("serves runs to the web UI as they come and go, and leaves one of a later format alone", async () => {
    const home = folderOf({});
    const { start, run } = machine({ BATON_STATE_DIR: undefined, XDG_STATE_HOME: home });
    const spec = { chain: [{ service: "one" }], services: { one: sh("echo no flour; exit 3") } };
    const ui = start("ui");
    try {
      const [, origin, key] = await until(() => /^(.*)\/#.*key=(.*)\n/.exec(ui.output.stdout));
      const api = (path: string, method = "GET") =>
        fetch(`${origin}/api/v1/namespaces/local/runs${path}`, { method, headers: { authorization: `Bearer ${key}` } });
      const phases = async () => (await (await api("")).json()).runs.map(({ phase }) => phase).join();
      expect(await phases()).toBe("");
      const id = idIn((await run("submit", "-f", fileOf(spec))).stderr);
      await until(async () => (await phases()) === "Failed");
      expect(await (await api(`/${id}/logs`)).text()).toContain("no flour");
      const refused = await api(`/${id}/retry`, "POST");
      expect([refused.status, await refused.text()]).toEqual([403, expect.stringContaining("baton retry --local")]);

      const runs = join(home, "baton", "runs");
      expect(statSync(runs).mode & 0o777).toBe(0o700);
      writeFileSync(join(runs, id, "format"), "2\n");
      const later = `the local run "${id}" cannot be read: it has format 2, and this Baton reads up to format 1`;
      const [list, retry] = await Promise.all([run("list"), run("retry", id)]);
      expect([list.code, list.stderr]).toEqual([0, expect.stringContaining(`warning: ${later}`)]);
      expect([retry.code, retry.stderr]).toEqual([3, expect.stringContaining(`error: ${later}`)]);
      expect(readdirSync(runs)).toEqual([id]);
    } finally {
      ui.child.kill("SIGINT");
    }
    expect((await ui.ended).code).toBe(0);
  });

  it("runs all the same, with one warning, when the folder cannot be written", async () => {
    const env = { BATON_STATE_DIR: join(folderOf({ file: "" }), "file") };
    const spec = { workspace: {}, chain: [{ service: "one" }], services: { one: sh("touch note", { cache: {} }) } };
    const { code, stderr } = await baton(["submit", "--local", "-f", fileOf(spec)], { env });
    expect([code, stderr.match(/^warning: .*/gm)]).toEqual([0, [expect.stringMatching(/not be kept in .*ENOTDIR/)]]);
  });
});
