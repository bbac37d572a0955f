// Runs as `node -e THIS LANGUAGE DELIVERY`. Plain requires keep the bundler's helpers out of every pod's spec.
const fs: typeof import("node:fs") = require("node:fs");
const [language, delivery] = process.argv.splice(1);

// Process 1 gets no default action for a signal. A script that listens for it decides for itself.
if (process.pid === 1) {
  process.on("SIGTERM", () => {
    if (process.listenerCount("SIGTERM") > 1) return;
    process.removeAllListeners("exit");
    process.exit(143);
  });
}

function privateFolder(preferred?: string): string {
  for (const parent of [preferred, process.env.TMPDIR, "/tmp", process.env.HOME, "/dev/shm"]) {
    try {
      // The dot keeps it from a script's `rm -rf /tmp/*`.
      if (parent) return fs.realpathSync(fs.mkdtempSync(`${parent}/.baton-`));
    } catch {}
  }
  console.error("baton: none of $TMPDIR, /tmp, $HOME and /dev/shm is writable");
  process.exit(1);
}

const scratch = privateFolder(process.env.BATON_SCRATCH);
try {
  fs.accessSync(process.env.HOME ?? "", fs.constants.W_OK);
} catch {
  process.env.HOME = privateFolder();
}
if (process.cwd() === "/") process.chdir(privateFolder());

const start = (): void => require(`${process.env.BATON_CALL}/runtime.cjs`).start(language, scratch);

function unpack(line: string): void {
  process.env.BATON_CALL = `${scratch}/call`;
  for (const [, path, content = ""] of line.matchAll(/(\S+) (\S+) /g)) {
    const file = `${scratch}/call/${path}`;
    fs.mkdirSync(file.slice(0, file.lastIndexOf("/")), { recursive: true });
    fs.writeFileSync(file, content === "-" ? "" : content, "base64");
  }
}

const reader = (fd: number): import("node:net").Socket => new (require("node:net").Socket)({ fd, writable: false });

/** Node cannot copy a descriptor, so the pod's input is opened again. A local run's is a socket, and is just closed. */
function drainInput(): void {
  try {
    reader(fs.openSync("/proc/self/fd/0", fs.constants.O_NONBLOCK))
      .on("error", () => {})
      .resume()
      .unref();
  } catch {}
}

function awaitCall(): void {
  // Not process.stdin, which the script must find unused.
  const input = reader(0);
  let pending = "";
  input.on("end", () => {
    console.error("baton: standard input ended before a call arrived");
    process.exit(1);
  });
  input.setEncoding("latin1").on("data", (chunk: string) => {
    pending += chunk;
    if (!chunk.includes("\n")) return;
    const lines = pending.split("\n");
    pending = lines.pop() ?? "";
    const call = lines.find((line) => line.endsWith(" ."));
    if (!call) return;
    if (/(^| )worker\.cjs /.test(call)) {
      unpack(call);
      input.removeAllListeners("data").removeAllListeners("end");
      return require(`${process.env.BATON_CALL}/worker.cjs`).start(language, scratch, input, pending);
    }
    drainInput();
    input.destroy();
    fs.closeSync(0);
    fs.openSync("/dev/null", "r");
    unpack(call);
    start();
  });
}

/** Loads what every call needs while there is nothing else to do. */
function warmUp(): void {
  require("node:crypto");
  if (language !== "typescript") return;
  const { emitWarning } = process;
  process.emitWarning = () => {};
  require("node:module").stripTypeScriptTypes?.("");
  process.emitWarning = emitWarning;
}

if (delivery === "mount") start();
else {
  awaitCall();
  warmUp();
}
