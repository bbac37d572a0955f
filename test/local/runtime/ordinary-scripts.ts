// Scripts that know nothing of Baton. Lines that start with ">" are the output that is compared.

export const PYTHON = {
  returns: `def main():
    print("> é 世界", end="")`,
  "raises after writing": `log = open("log.txt", "w")
def main():
    log.write("so far")
    print("> before")
    raise ValueError("no")`,
  "exits with a code": "import sys\ndef main(): sys.exit(3)",
  "exits with a text": 'import sys\ndef main(): sys.exit("no luck")',
  "exits at once with 0": "import os\ndef main(): os._exit(0)",
  "is killed": "import os, signal\ndef main(): os.kill(os.getpid(), signal.SIGUSR1)",
  "leaves its files open": `import csv, gzip, lzma, zipfile
rows, packed, archive = gzip.open("rows.gz", "wt"), lzma.open("rows.xz", "wb"), zipfile.ZipFile("all.zip", "w")
class Report:
    sheet = csv.writer(open("sheet.csv", "w"))
def main():
    rows.write("a,b\\n")
    packed.write(b"c,d\\n")
    archive.writestr(zipfile.ZipInfo("note"), "hello")
    Report.sheet.writerow([1, 2])`,
  "has exit handlers": `import atexit, logging.handlers, tempfile
folder = tempfile.TemporaryDirectory(dir=".")
def main():
    open(folder.name + "/temporary", "w").close()
    logging.getLogger().addHandler(logging.handlers.MemoryHandler(100, target=logging.FileHandler("buffered.log")))
    logging.warning("held back")
    atexit.register(print, "> second")
    atexit.register(lambda: 1 / 0)
    atexit.register(print, "> first")`,
  "fails in an exit handler": "import atexit, os\ndef main(): atexit.register(os._exit, 4)",
  "prints through C": `import ctypes
def main():
    libc = ctypes.CDLL(None)
    libc.fopen.restype = ctypes.c_void_p
    libc.fputs(b"from C", ctypes.c_void_p(libc.fopen(b"c.txt", b"w")))`,
  "uses processes": `import multiprocessing, subprocess
def square(x): return x * x
def main():
    with multiprocessing.get_context("fork").Pool(2) as pool:
        print(">", pool.map(square, [1, 2, 3]))
    print(">", subprocess.run("cat; kill -INT $$; echo ignored", shell=True, capture_output=True))`,
  "handles its own signals": `import os, signal
def main():
    print(">", [signal.getsignal(number) for number in (2, 3, 15, 17)], signal.pthread_sigmask(signal.SIG_BLOCK, []))
    signal.signal(signal.SIGTERM, lambda *_: print("> caught"))
    os.kill(os.getpid(), signal.SIGTERM)`,
};

export const NODE = {
  returns: 'export default () => { process.stdout.write("> é 世界"); };',
  "throws after writing": `import fs from "node:fs";
    export default () => { fs.writeFileSync("log.txt", "so far"); throw new Error("no"); };`,
  "sets an exit code": 'export default () => { console.log("> 3 checks failed"); process.exitCode = 3; };',
  "sets an exit code and takes it back": "export default () => { process.exitCode = 3; process.exitCode = 0; };",
  "sets an exit code in an exit listener": `export default () => {
    process.on("exit", () => { process.exitCode = 4; }); process.exit(0); };`,
  "exits in an exit listener": 'export default () => { process.on("exit", () => process.exit(5)); };',
  "has exit handlers": `import fs from "node:fs";
    export default () => {
      process.once("beforeExit", () => fs.writeFile("late.txt", "late", () => console.log("> written")));
      process.on("exit", () => console.log("> last"));
    };`,
  "does not await its writes": `import fs from "node:fs"; import zlib from "node:zlib";
    export default () => {
      fs.createWriteStream("plain.txt").write("a,b");
      fs.promises.appendFile("appended.txt", "c,d");
      const packer = zlib.createGzip();
      packer.pipe(fs.createWriteStream("rows.gz"));
      packer.end(Array.from({ length: 100_000 }, (_, row) => row).join());
    };`,
  "fails in a write that it does not await": `import fs from "node:fs";
    export default () => { fs.createWriteStream("absent/rows.txt").end("a,b"); };`,
  "uses processes": `import { execSync } from "node:child_process";
    export default () => { console.log(">", String(execSync("cat; echo hello"))); process.exitCode = 6; };`,
  "handles its own signals": `export default () => new Promise((done) => {
      const timer = setInterval(() => {}, 1000);
      process.on("SIGTERM", () => { console.log("> caught", process.listenerCount("SIGTERM")); clearInterval(timer); done(); });
      process.kill(process.pid, "SIGTERM");
    });`,
};

export const SH = {
  "ends with a command that fails": "echo '> é 世界'; echo text >file; (exit 3)",
  "has an exit handler": "trap 'echo \"> cleaned up\"; rm lock' EXIT; set -e; : >lock; : >kept; false; echo '> never'",
  "is killed": "kill -USR1 $$",
  "is interrupted":
    "trap 'echo \"> caught\"' INT QUIT; kill -INT $$; kill -QUIT $$; sh -c 'kill -INT $$; echo \"> ignored\"'; :",
  "reads its input and arguments": 'echo "> $# $(wc -c)"; yes | head -n 1 >one',
  "looks for open descriptors":
    'for fd in 3 4 5 6; do (true >&"$fd" || true <&"$fd") 2>/dev/null && echo "> $fd"; done; :',
  "waits for its background jobs": "(echo late >late) & wait; echo '> joined'",
};
