import { spawnSync } from "node:child_process";
import { existsSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { gunzipSync } from "node:zlib";
import { expect, test } from "vitest";
import { archive } from "../../../operator/cli/apps/pack.ts";
import { joinArguments } from "../../../operator/jobs/description.ts";
import { useFolders, useLocalGateway } from "../../jobs/gateway.ts";
import { device } from "../../jobs/groups.ts";

const gateway = useLocalGateway();
const folderOf = useFolders();

const PROGRAMS: Record<string, string> = {
  module_file: "import holder; holder.out = open(OUT, 'w'); holder.out.write('in a module')",
  class_file: "class C: out = open(OUT, 'w')\nC.out.write('in a class')",
  main_file: "out = open(OUT, 'w'); out.write('in main')\ndef keeps_the_globals(): pass",
  raised_file: "def f():\n out = open(OUT, 'w'); out.write('in a frame'); 1 / 0\nf()",
  exited_file: "def f():\n out = open(OUT, 'w'); out.write('in a frame'); sys.exit(0)\nf()",
  gzipped: "import gzip, holder; holder.out = gzip.open(OUT, 'wt'); holder.out.write('zipped')",
  logged:
    "import logging.handlers as h, logging as l\nl.root.addHandler(h.MemoryHandler(9, target=l.FileHandler(OUT))); l.warning('w')",
  handlers:
    "import atexit, weakref; atexit.register(print, 1); atexit.register(lambda: 1 / 0); weakref.finalize(sys, print, 2)",
  destructor: "import holder\nclass C:\n def __del__(self, write=os.write): write(1, b'deleted')\nholder.c = C()",
  thread: "import threading, time; threading.Thread(target=lambda: (time.sleep(0.05), print('late'))).start()",
  daemon: "import threading, time; threading.Thread(target=time.sleep, args=(999,), daemon=True).start()",
  rewrapped: "import io; sys.stdout = io.TextIOWrapper(sys.stdout.detach()); print('rewrapped')",
  replaced: "import io; print('first'); sys.stdout = io.StringIO()",
  lost_stdout: "print('lost'); os.close(1)",
  full_stdout: "sys.stdout = open('/dev/full', 'w'); print('lost')",
  handler_exits: "import atexit; atexit.register(os._exit, 7)",
  hook_exits: "sys.excepthook = lambda *_: (print('hooked'), sys.exit(5)); 1 / 0",
  closed_stderr: "print('kept'); sys.stderr.close(); 1 / 0",
  interrupted: "raise KeyboardInterrupt",
  terminated: "import time; os.kill(os.getpid(), 15); time.sleep(9)",
  huge_code: "sys.exit(2 ** 70)",
  negative_code: "sys.exit(-1)",
  syntax: "print(",
  abrupt: "print('unbuffered'); os._exit(0)",
};
const COMMANDS = [
  ...Object.keys(PROGRAMS).map((name) => [`${name}.py`]),
  ["-u", "abrupt.py"],
  ["-m", "main_file"],
  ["-m", "missing"],
  ["missing.py"],
  ["-c"],
];

const shown = (file: Buffer) => (file[0] === 0x1f ? gunzipSync(file) : file).toString();

test("a node agrees with Python on its exit code, its output and the file that it leaves", async () => {
  const sources = Object.entries(PROGRAMS).map(([name, code]) => [
    `${name}.py`,
    `import os, sys\nOUT = os.environ["OUT"]\n${code}\n`,
  ]);
  const files = { ...Object.fromEntries(sources), "holder.py": "" };
  const folder = await folderOf(files);
  await gateway.fill("like", {
    app: archive(new Map(Object.entries(files).map(([path, text]) => [path, Buffer.from(text as string)]))),
  });
  const reply = await gateway.execute(
    COMMANDS.map((command, at) => ({
      name: `n${at}`,
      exec: { path: "file://python3:python", args: joinArguments(command), env: { OUT: "/dev/output" } },
      devices: [device("image", "like/app"), device("stdout", `like/stdout${at}`), device("output", `like/file${at}`)],
    })),
  );
  expect(reply.status, reply.text).toBe(200);
  const codes = reply.headers.get("x-nexe-retcode")?.split(",").map(Number) ?? [];
  for (const [at, command] of COMMANDS.entries()) {
    const OUT = join(folder, `file${at}`);
    const own = spawnSync("/bin/sh", ["-c", '/usr/bin/python3 "$@"; exit $?', "sh", ...command], {
      cwd: folder,
      env: { OUT },
    });
    const [stdout, file] = await Promise.all(
      ["stdout", "file"].map((name) => gateway.store("GET", `like/${name}${at}`)),
    );
    expect.soft({ command, code: codes[at], stdout: stdout?.text, file: shown(file?.bytes as Buffer) }).toEqual({
      command,
      code: own.status,
      stdout: own.stdout.toString(),
      file: existsSync(OUT) ? shown(readFileSync(OUT)) : "",
    });
  }
});
