import { userInfo } from "node:os";
import { describe, expect, test } from "vitest";
import { attemptLog } from "../../operator/runs/attempt-log.ts";
import { useTarget } from "../support/target.ts";
import { node, python, sh, typescript } from "./support/services.ts";

const target = useTarget();

const inTurn = (services, more = {}) =>
  target.run({ chain: Object.keys(services).map((service) => ({ service })), services, ...more });

async function resultsOf(services, more?) {
  const run = await inTurn(services, more);
  expect(run.status.phase, run.status.message).toBe("Succeeded");
  return target.results(run);
}

describe.concurrent("a script", () => {
  test("fails when Node would exit with 1", async () => {
    const run = await inTurn({ check: node("export default () => { process.exitCode = 1; };"), release: sh("true") });
    expect(run.status).toMatchObject({
      phase: "Failed",
      cause: { message: "The script ended with process.exitCode 1" },
    });
    expect(await target.tasks(run)).toHaveLength(1);
  });

  test.each([
    ["Python", python("import sys\ndef main(): sys.exit(75)")],
    ["Node", node("export default () => process.exit(75);")],
  ])("in %s has its exit code recorded", async (_, work) => {
    const [task] = await target.tasks(await inTurn({ work }));
    expect(task.status.attempts[0].exitCode).toBe(75);
  });

  test("has its files closed, and its exit handlers can still fail it", async () => {
    const run = await inTurn({
      write: python(`import atexit
files = [open(1, "w", closefd=False)]
def main():
    atexit.register(files[0].write, "b\\n")
    files[0].write("a")`),
      late: python("import atexit, os\ndef main(): atexit.register(os._exit, 4)"),
    });
    expect(run.status.cause).toMatchObject({ service: "late", message: "exit code 4" });
    const [task] = await target.tasks(run);
    const log = await Array.fromAsync(attemptLog(target.kube, task, task.status.attempts[0]), ({ text }) => text);
    expect(log).toEqual(["ab"]);
  });

  test("starts in an empty folder that it can write to, and may empty /tmp", async () => {
    const empty = `find "\${TMPDIR:-/tmp}" -mindepth 1 -maxdepth 1 -exec rm -r {} +`;
    const results = await resultsOf({
      python: python(
        `import os\ndef main():\n    open("a", "w").close()\n    return os.listdir(), os.system('${empty}')`,
        { returns: ["python", "code"] },
      ),
      node: node(
        'import fs from "node:fs"; export default () => { fs.writeFileSync("a", ""); return fs.readdirSync("."); };',
        { returns: ["node"] },
      ),
      sh: sh(`set -e; : >a; rm -rf "\${TMPDIR:-/tmp}"/*; ls -A >"$BATON_RESULTS/sh"; ${empty}`, { returns: ["sh"] }),
    });
    expect(results).toEqual({ python: ["a"], code: 0, node: ["a"], sh: "a" });
  });

  test("can have its user named", async () => {
    const source = 'import os from "node:os"; export default () => [process.env.USER, os.userInfo().username];';
    const { names } = await resultsOf({ who: node(source, { returns: ["names"], pod: { userName: "builder" } }) });
    // A local script runs as whoever runs Baton.
    expect(names).toEqual(["builder", target.onCluster ? "builder" : userInfo().username]);
  });

  test("with no returns has any value dropped", async () => {
    const results = await resultsOf({
      python: python("def main(): return {'handle': object()}"),
      typescript: typescript("export default (): Buffer => Buffer.alloc(1);"),
      sh: sh('mkdir "$BATON_RESULTS/not a result"'),
    });
    expect(results).toEqual({});
  });

  test("in Python may return None, a named tuple or a dataclass", async () => {
    const pair = 'import collections\ndef main(): return collections.namedtuple("Pair", "high low")(9, 1)';
    const point = "import dataclasses\n@dataclasses.dataclass\nclass Point:\n    x: int\ndef main(): return Point(3)";
    const results = await resultsOf({
      none: python("def main(): return {}.get('b')", { returns: ["found"] }),
      "by-name": python(pair, { returns: ["low", "high"] }),
      "by-position": python(pair, { returns: ["first", "high2"] }),
      fields: python(point, { returns: ["x"] }),
      whole: python(point, { returns: ["point"] }),
    });
    expect(results).toEqual({ found: null, low: 1, high: 9, first: 9, high2: 1, x: 3, point: { x: 3 } });
  });
});
