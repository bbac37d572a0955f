import { describe, expect, test, vi } from "vitest";
import { prefix, run, start } from "./harness.ts";

const base64 = (text: string) => Buffer.from(text).toString("base64");
const nodeScripts = {
  echo: "export default ({ text }) => ({ text });",
  surroundings: `import fs from "node:fs";
    export default async () => {
      fs.writeFileSync(process.env.HOME + "/note", "");
      console.log("stdin:" + (await process.stdin.toArray()).length + fs.readFileSync(0, "utf8"));
    };`,
  linger: 'export default () => { console.log("working"); return new Promise((done) => setTimeout(done, 600_000)); };',
};
const SCRIPTS = {
  node: nodeScripts,
  typescript: { ...nodeScripts, echo: "export default ({ text }: { text: string }): object => ({ text });" },
  python: {
    echo: "def main(text): return {'text': text}",
    surroundings: `import os, sys
def main():
    open(os.environ["HOME"] + "/note", "w").close()
    print("stdin:%d" % len(sys.stdin.read()))`,
    linger: "import time\ndef main():\n    print('working')\n    time.sleep(600)",
  },
  sh: {
    echo: 'cp "$BATON_ARGS/text" "$BATON_RESULTS/text"',
    surroundings: 'set -e; : >"$HOME/note"; echo "stdin:$(($(wc -c)))"',
    linger: "echo working; exec sleep 600",
  },
};

describe.each(["node", "typescript", "python", "sh"] as const)("the %s runtime", (language) => {
  const scripts = SCRIPTS[language];
  const echoing = (text: string) => ({
    language,
    source: scripts.echo,
    args: { text: language === "sh" ? text : JSON.stringify(text) },
  });
  const echoed = (text: string) => (language === "sh" ? { files: { text: base64(text) } } : { value: { text } });

  test.each(["attach", "mount"] as const)("runs a call delivered by %s", async (delivery) => {
    const text = "$(HOME) $$ `id` 'a' \"b\" \\n\n😀 é";
    const { code, payload, result, message, log, stderr } = await run({ ...echoing(text), delivery });
    expect({ code, payload, log, stderr }).toEqual({ code: 0, payload: echoed(text), log: "", stderr: "" });
    expect(message.result).toBe(result);
  });

  test("passes empty text", async () => {
    expect((await run(echoing(""))).payload).toEqual(echoed(""));
  });

  test("reports a large result in the log alone", async () => {
    const text = "é\n".repeat(300_000);
    const { payload, message } = await run(echoing(text));
    expect(payload).toEqual(echoed(text));
    expect(message).toEqual({ log: "" });
  });

  test("reports only the size of a result that is far too large", async () => {
    const { payload } = await run(echoing("x".repeat(22_000_001)));
    expect(payload.tooLarge).toBeGreaterThan(22_000_000);
  });

  test("skips a cut-off call, hides a repeated one and supplies a writable home", async () => {
    const { code, log } = await run({
      language,
      source: scripts.surroundings,
      env: { HOME: "/nonexistent" },
      send: (line) => line.slice(0, 500) + line + line,
    });
    expect({ code, log }).toEqual({ code: 0, log: "stdin:0" });
  });

  test("acknowledges only a whole call, before the script starts, and goes on reading its input", async () => {
    let rest = "";
    const { child, output, ended } = start({
      language,
      source: scripts.linger,
      // A pod's input is a pipe, and a child process's is a socket.
      wrap: (command) => ["bash", "-c", 'exec "$@" < <(cat 2>/dev/null)', "-", ...command],
      send: (line) => {
        rest = line.slice(-2);
        return `${"x".repeat(2_000_000)}${line.slice(0, -2)}`;
      },
    });
    // Far more than the pipes hold, so a write ends only if the runtime reads it.
    const write = (text: string) => new Promise((resolve) => child.stdin.write(text, resolve));
    await write("");
    expect(output.stdout).toBe("");
    await write(rest);
    await vi.waitUntil(() => output.stdout.includes("working"), { timeout: 100_000 });
    expect(await write("x".repeat(4_000_000))).toBeFalsy();
    expect(output.stdout).toBe(`${prefix} received\nworking\n`);
    child.kill("SIGTERM");
    await ended;
  });

  test("says so when its input ends without a call", async () => {
    const { child, ended } = start({ ...echoing(""), send: (line) => line.slice(0, 500) });
    child.stdin.end();
    expect(await ended).toMatchObject({ code: 1, stderr: "baton: standard input ended before a call arrived\n" });
  });

  test("shows output at once, and stops on SIGTERM without a result", async () => {
    const { child, output, ended } = start({ language, source: scripts.linger });
    await vi.waitUntil(() => output.stdout.includes("working"), { timeout: 100_000 });
    child.kill("SIGTERM");
    const { code, result } = await ended;
    expect(code).not.toBe(0);
    expect(result).toBeUndefined();
  });
});
