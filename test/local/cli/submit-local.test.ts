import { chmodSync, existsSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, it } from "vitest";
import { baton, startBaton } from "../../support/commands.ts";
import { until } from "../../support/until.ts";
import { manifest, sh, useFolders } from "../../unit/cli/files.ts";

const folderOf = useFolders();
const python = (source: string, rest: object = {}) => ({ script: { language: "python", source }, ...rest });
const submit = (spec: object, ...words: string[]) => [
  ...["submit", "--local", "-f", folderOf({ "w.json": manifest("Workflow", "w", spec) })],
  ...words,
];
const only = (service: object) => ({ chain: [{ service: "one" }], services: { one: service } });

function isAlive(pid: number) {
  try {
    return process.kill(pid, 0);
  } catch {
    return false;
  }
}

describe("baton submit --local", () => {
  it("runs the hello example from standard input, with plain progress apart from the results", async () => {
    const input = Buffer.from(
      `\ufeff${readFileSync("examples/hello.yaml", "utf8").replaceAll("\n", "\r\n")}`,
      "utf16le",
    );
    const { code, stdout, stderr } = await baton(["submit", "--local", "-f", "-"], { input });
    expect(stdout).toMatch(/^Run hello-\w{5} Succeeded in .*\ngreeting: .*\nmessage: HELLO LI! HELLO MOHAMED!\n$/);
    expect(stderr).toMatch(/^Run ID: hello-\w{5}\n/);
    expect(stderr).toMatch(/^Succeeded greet\[1\] in /m);
    expect([code, stderr.includes("\x1b")]).toEqual([0, false]);
  });

  it("hands typed values over unchanged, and prints one JSON object", async () => {
    const params = { text: {}, big: { type: "integer" } };
    const echo = python("def main(text, big):\n  print('seen \\x1b[2J')\n  return {'out': [text, big]}", {
      params,
      returns: ["out"],
    });
    const text = '@big $$ $(HOME) "é"\n';
    const words = submit(only(echo), "--text", text, "--big", "9007199254740993", "-o", "json");
    const { code, stdout, stderr } = await baton(words);
    expect(Object.keys(JSON.parse(stdout))).toEqual(["id", "phase", "reason", "message", "results"]);
    expect([code, JSON.parse(stdout).results.out[0]]).toEqual([0, text]);
    expect(stdout).toContain("9007199254740993");
    expect(stderr.match(/^one \|.*/gm)).toEqual(["one | seen "]);
  });

  it("exits with 1 and shows the root cause and traceback", async () => {
    const { code, stdout, stderr } = await baton(submit(only(python("def main():\n  raise ValueError('no flour')"))));
    expect([code, stdout]).toEqual([1, expect.stringContaining("Failed")]);
    expect(stderr).toMatch(/Root cause: one \(Task .*\n.*no flour\n\n.*Traceback[\s\S]*line 2/);
  });

  it("warns with the place and the cure, and runs all the same", async () => {
    const spec = { ...only(sh("true", { params: { dry_run: { default: false } } })), args: { dryrun: true } };
    const words = submit(spec, "--arg", "dry_run:=null");
    const [submitted, linted, strict] = await Promise.all(
      [words, ["lint", words[3]], ["lint", "--strict", words[3]]].map((command) => baton(command)),
    );
    expect([submitted.code, linted.code, strict.code]).toEqual([0, 0, 2]);
    expect(linted.stdout).toMatch(/^\S+w.json:\d+:\d+: warning: spec.args.dryrun: .*did you mean "dry_run"\? \S+\n$/);
    expect(submitted.stderr.split("Run ID")[0]).toBe(linted.stdout);
  });

  it("reports a run with no ttl to speak of, and says that its finally failed too", async () => {
    const services = { one: sh("echo no flour; exit 3"), tidy: sh("echo no broom; exit 4") };
    const spec = { ttl: "0s", chain: [{ service: "one" }], finally: [{ service: "tidy" }], services };
    const { code, stderr } = await baton(submit(spec));
    expect(stderr).toMatch(/^tidy \| no broom$/m);
    expect(stderr).toMatch(/^Root cause: one [\s\S]*^finally failed too: .*tidy/m);
    expect(code).toBe(1);
  });

  it.each([
    ["a container service", only({ container: { image: "x" } }), [], 'cannot run container services ("one")'],
    ["a missing argument", only(sh("true", { params: { a: {} } })), [], /w.json:\d+:\d+: .*missing the argument "a"/],
    ["an unknown argument", only(sh("true")), ["--a", "1"], 'declares the argument "a"'],
    ["an unknown format", only(sh("true")), ["-o", "xml"], "Allowed choices"],
  ])("exits with 2 before anything runs for %s", async (_, spec, words, message) => {
    const { code, stdout, stderr } = await baton(submit(spec, ...words));
    expect([code, stdout, stderr.includes("Run ID")]).toEqual([2, "", false]);
    expect(stderr).toMatch(message);
  });

  it("says what became of each container engine that it tried", async () => {
    const PATH = folderOf({ docker: "#!/bin/sh\necho Cannot connect to the Docker daemon >&2; exit 1" });
    chmodSync(join(PATH, "docker"), 0o755);
    const env = { PATH, BATON_CONTAINER_ENGINE: undefined };
    const { code, stderr } = await baton(submit(only({ container: { image: "x" } })), { env });
    const tried = "docker does not work (Cannot connect to the Docker daemon), and podman is not installed";
    expect([code, stderr]).toEqual([2, expect.stringContaining(tried)]);
  });

  it("lets a plugin's script stand in for a container", async () => {
    const plugin = folderOf({ "p.json": manifest("Library", "stub", { services: { one: sh("echo stubbed") } }) });
    const { code, stderr } = await baton(submit(only({ container: { image: "x" } }), "--plugins", plugin));
    expect([code, stderr]).toEqual([0, expect.stringContaining("one | stubbed")]);
  });

  it("asks for an approval, again after a bad value, and rejects it when nobody answers", async () => {
    const words = submit({ chain: [{ approval: { message: "Ship?", params: { copies: { type: "integer" } } } }] });
    const answered = await baton(words, { input: "y\nmany\ny\n3\n" });
    expect([answered.code, answered.stdout]).toEqual([0, expect.stringContaining("copies: 3")]);
    expect(answered.stderr).toContain("copies must be an integer");
    expect(await baton(words)).toMatchObject({ code: 1, stderr: expect.stringContaining("no answer") });
  });

  it.each([
    ["SIGINT", true],
    ["SIGHUP", false],
  ] as const)("leaves no script behind after %s", async (signal, runsFinally) => {
    const mark = join(folderOf({}), "mark");
    const services = { one: sh("echo pid $$; exec sleep 600"), tidy: sh(`touch ${mark}`) };
    const { child, output, ended } = startBaton(
      submit({ chain: [{ service: "one" }], finally: [{ service: "tidy" }], services }),
    );
    const pid = Number(await until(() => /pid (\d+)/.exec(output.stderr)?.[1]));
    child.kill(signal);
    expect([(await ended).code, existsSync(mark)]).toEqual([130, runsFinally]);
    await until(() => !isAlive(pid));
  });

  it("ends with the run's own exit code when its reader has gone", async () => {
    const { child, ended } = startBaton(submit(only(sh("seq 2000; exit 7"))));
    child.stdout.destroy();
    child.stderr.destroy();
    expect((await ended).code).toBe(1);
    const again = startBaton(submit(only(sh("seq 2000"))));
    again.child.stderr.destroy();
    expect(await again.ended).toMatchObject({ code: 0, stdout: expect.stringContaining("Succeeded") });
  });

  it("keeps serving the finished run with --ui until it is interrupted", async () => {
    const { child, output, ended } = startBaton(submit(only(sh("true")), "--ui"));
    await until(() => output.stderr.includes("until you press Ctrl-C"));
    const page = await fetch(/http:\/\/\S+/.exec(output.stderr)[0]);
    expect([page.status, page.headers.get("content-type")]).toEqual([200, expect.stringContaining("text/html")]);
    child.kill("SIGINT");
    expect((await ended).code).toBe(0);
  });
});

describe("commands that need no cluster", () => {
  const folder = folderOf({
    "tools.json": manifest("Library", "tools", {
      services: {
        build: {
          description: "Builds a target.",
          params: { target: { type: "string", default: "all", description: "What to build." } },
          returns: ["artifact"],
          script: { language: "sh", file: "build.sh" },
        },
      },
    }),
    "build.sh": "make\n",
  });

  it("render prints what lint accepts from anywhere", async () => {
    const { stdout } = await baton(["render", "-f", folder]);
    expect(stdout).toMatch(/source: \|\n +make\n/);
    expect((await baton(["lint", "-"], { input: stdout })).code).toBe(0);
    const broken = await baton(["lint", "-"], { input: stdout.replace("returns", "retruns") });
    expect([broken.code, broken.stdout]).toEqual([2, expect.stringMatching(/^<stdin>:14:7: .*did you mean "returns"/)]);
  });

  it("info explains services and arguments", async () => {
    const info = (...words: string[]) => baton(["info", "-f", folder, ...words]);
    expect((await info()).stdout).toMatch(/^build +tools +Builds a target\.$/m);
    expect((await info("build")).stdout).toMatch(
      /--target +string +default "all" +What to build\.\nReturns: +artifact/,
    );
    expect((await info("target")).stdout).toMatch(/is an argument of:\n +build/);
    expect(await info("biuld")).toMatchObject({ code: 2, stderr: expect.stringContaining('did you mean "build"') });
  });

  it("operator names the line of a bad setting", async () => {
    const file = join(folderOf({ "s.yaml": "pods:\n  cleanup: Sometimes\n" }), "s.yaml");
    const expected = { code: 2, stderr: expect.stringContaining("s.yaml:2:3: pods.cleanup") };
    expect(await baton(["operator", "--config", file])).toMatchObject(expected);
  });
});
