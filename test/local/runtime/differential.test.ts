import { mkdirSync, mkdtempSync, readdirSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { gunzipSync } from "node:zlib";
import { afterAll, describe, expect, test } from "vitest";
import { attemptLog } from "../../../operator/runs/attempt-log.ts";
import { start } from "../../support/commands.ts";
import { terminationOf } from "../../support/pods.ts";
import { useTarget } from "../../support/target.ts";
import { NODE, PYTHON, SH } from "./ordinary-scripts.ts";

const target = useTarget();
const scratch = mkdtempSync(join(tmpdir(), "baton-differential-"));
afterAll(() => rmSync(scratch, { recursive: true, force: true }));

/** `enter` takes a script to the folder $WORK, and `alone` makes a program of it. */
const LANGUAGES = {
  python: {
    scripts: PYTHON,
    enter: 'import os; os.chdir(os.environ["WORK"])',
    alone: (source) => ["python3", "main.py", `${source}\nmain()`],
  },
  node: {
    scripts: NODE,
    enter: "process.chdir(process.env.WORK);",
    alone: (source) => ["node", "main.mjs", `${source.replace("export default", "const main =")}\nawait main();`],
  },
  sh: { scripts: SH, enter: 'cd "$WORK"', alone: (source) => ["sh", "main.sh", source] },
};

function observed(code: number | null | undefined, lines: string[], work: string) {
  // A gzip file holds the time at which it was made.
  const content = (name: string) => (name.endsWith(".gz") ? gunzipSync : Buffer.from)(readFileSync(join(work, name)));
  const files = Object.fromEntries(readdirSync(work).map((name) => [name, content(name).toString("latin1")]));
  return { succeeded: code === 0, code, output: lines.filter((line) => line.startsWith(">")), files };
}

async function underInterpreter([program, file, text]: string[], folder: string) {
  const work = join(folder, "alone");
  mkdirSync(work);
  writeFileSync(join(folder, file), text);
  // The shell turns a signal into an exit code, as a container's status does.
  const args = ["-c", '"$@" </dev/null; exit', "-", program, join(folder, file)];
  const { code, stdout } = await start("sh", args, { env: { WORK: work } }).ended;
  return observed(code, stdout.split("\n"), work);
}

async function underBaton(script, folder: string) {
  const work = join(folder, "baton");
  mkdirSync(work);
  const services = { it: { script, env: [{ name: "WORK", value: work }] } };
  const run = await target.run({ chain: [{ service: "it" }], services, podCleanup: "Never" });
  const [task] = await target.tasks(run);
  const { exitCode } = await target.until(async () => terminationOf((await target.pods(run))[0]));
  const lines = await Array.fromAsync(attemptLog(target.kube, task, task.status.attempts[0]), ({ text }) => text);
  return { ...observed(exitCode, lines, work), succeeded: run.status.phase === "Succeeded" };
}

describe.concurrent.each(Object.entries(LANGUAGES))("Baton agrees with %s", (language, { scripts, enter, alone }) => {
  test.each(Object.entries(scripts))("on a script that %s", async (_, body) => {
    const [folder, source] = [mkdtempSync(join(scratch, "case-")), `${enter}\n${body}`];
    const expected = await underInterpreter(alone(source), folder);
    expect(await underBaton({ language, source }, folder)).toEqual(expected);
  });
});
