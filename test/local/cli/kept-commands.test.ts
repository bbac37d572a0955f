import { readdirSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, it } from "vitest";
import { baton } from "../../support/commands.ts";
import { manifest, sh, useFolders } from "../../unit/cli/files.ts";

const folderOf = useFolders();

it("resubmits, selects, retries and deletes kept runs", async () => {
  const state = folderOf({});
  const check = sh('cat "$(cat "$BATON_ARGS/path")" >"$BATON_RESULTS/text"', {
    params: { path: {} },
    returns: ["text"],
  });
  const spec = { libraries: ["checks"], chain: [{ service: "check" }] };
  const cwd = folderOf({
    one: "1",
    "run/l.json": manifest("Library", "checks", { services: { check } }),
    "run/w.json": { ...manifest("Workflow", "", spec), metadata: { name: "w", labels: { team: "a" } } },
  });
  const run = async (...words: string[]) => {
    const { code, stdout, stderr } = await baton([...words, "--local", "-o", "json"], {
      cwd,
      env: { BATON_STATE_DIR: state },
    });
    return { code, stderr, data: stdout && JSON.parse(stdout) };
  };
  const first = await run("submit", "-f", "run", "--path", join(cwd, "one"));
  const second = await run("resubmit", "@latest", "--path", join(cwd, "two"));
  expect([first.code, second.code, second.data.id]).toEqual([0, 1, expect.stringMatching(/^w-\w{5}$/)]);

  writeFileSync(join(cwd, "two"), "2");
  expect(await run("retry", "-l", "team=a")).toMatchObject({
    code: 0,
    data: { id: second.data.id, results: { text: "2" } },
  });
  expect(await run("delete", "@latest")).toMatchObject({ code: 0, data: { id: second.data.id } });
  expect(readdirSync(join(state, "runs"))).toEqual([first.data.id]);
});
