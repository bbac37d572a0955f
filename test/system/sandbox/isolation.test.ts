import { execFile } from "node:child_process";
import { createSocket } from "node:dgram";
import { once } from "node:events";
import { type AddressInfo, createServer } from "node:net";
import { homedir } from "node:os";
import { promisify } from "node:util";
import { expect, onTestFinished, test, vi } from "vitest";
import { run, without } from "./harness.ts";
import { REACH, SURVEY, SURVEYED } from "./probes.ts";

async function listen() {
  const heard: string[] = [];
  const tcp = createServer((client) => client.on("data", (tag) => heard.push(`tcp ${tag}`))).listen(0, "127.0.0.1");
  await once(tcp, "listening");
  const { port } = tcp.address() as AddressInfo;
  const udp = createSocket("udp4", (tag) => heard.push(`udp ${tag}`)).bind(port, "127.0.0.1");
  await once(udp, "listening");
  onTestFinished(() => void [tcp.close(), udp.close()]);
  return { heard, address: { host: "127.0.0.1", port } };
}

test("the filter alone keeps scripts from listeners that an open script reaches", async () => {
  const { heard, address } = await listen();
  const shared = { args: { ...address, tag: "sandboxed" }, alter: without("--unshare-net") };
  expect((await run({ source: REACH, ...shared })).value).toEqual({ tcp: "EPERM", udp: "EPERM" });
  const source = `import net from "node:net";
    export default ({ host, port, tag }) => new Promise((done) => net.connect(port, host).end(tag).on("error", (e) => done(e.code)));`;
  expect((await run({ language: "node", source, ...shared })).value).toBe("EPERM");

  await promisify(execFile)("python3", ["-c", `${REACH}\nmain("127.0.0.1", ${address.port}, "open")`]);
  await vi.waitFor(() => expect(heard.toSorted()).toEqual(["tcp open", "udp open"]), 30_000);
});

test("a script has no privileges, and cannot touch the launcher or lift a limit", async () => {
  expect(await run({ source: SURVEY })).toMatchObject({ code: 0, value: SURVEYED });
});

test.runIf(process.arch === "x64")("a call through the 32-bit entry point ends the process", async () => {
  const source = `
import ctypes, mmap
def main():
    page = mmap.mmap(-1, 4096, prot=7)
    page.write(bytes.fromhex("b814000000cd80c3"))  # getpid, by int 0x80
    return ctypes.CFUNCTYPE(ctypes.c_int)(ctypes.addressof(ctypes.c_char.from_buffer(page)))()`;
  const { code, value } = await run({ source });
  // SIGSYS from the filter, or SIGSEGV from a kernel that has no such entry point.
  expect([128 + 31, 128 + 11]).toContain(code);
  expect(value).toBeUndefined();
});

test("none of the author's files or variables show", async () => {
  vi.stubEnv("AUTHOR_SECRET", "x");
  onTestFinished(() => void vi.unstubAllEnvs());
  const source = `
import os
def main(paths):
    return {"seen": [path for path in paths if os.path.exists(path)], "secret": os.environ.get("AUTHOR_SECRET")}`;
  const paths = [process.cwd(), homedir(), "/etc/passwd", "/usr/local", "/var", "/sys", "/usr/bin/python3"];
  expect((await run({ source, args: { paths } })).value).toEqual({ seen: ["/usr/bin/python3"], secret: null });
});

test("a service's variables reach the script but not the launcher", async () => {
  const source = "import os\ndef main(): return os.environ['LD_PRELOAD']";
  const { value, log } = await run({ source, env: { LD_PRELOAD: "/absent.so" } });
  expect(value).toBe("/absent.so");
  expect(log.match(/absent\.so/g)).toHaveLength(1);
});

/** Runs the launcher under an outer filter that gives prctl(PR_SET_SECCOMP) this errno; 0 feigns success. */
const withSeccompAnswering = (errno: number) => (argv: string[]) => {
  const script = `
import ctypes, os, struct, sys
steps = [(0x20, 0, 0, 0), (0x15, 0, 3, ${process.arch === "x64" ? 157 : 167}), (0x20, 0, 0, 16), (0x15, 0, 1, 22),
         (6, 0, 0, 0x50000 | ${errno}), (6, 0, 0, 0x7fff0000)]
program = ctypes.create_string_buffer(b"".join(struct.pack("HBBI", *step) for step in steps))
assert ctypes.CDLL(None).prctl(22, 2, struct.pack("HP", len(steps), ctypes.addressof(program))) == 0
os.execvp(sys.argv[1], sys.argv[1:])`;
  return argv.toSpliced(argv.indexOf("python3"), 0, "python3", "-c", script);
};

test.each([
  ["the kernel has no seccomp", withSeccompAnswering(22), "refused to install the seccomp filter"],
  ["the filter is accepted but has no effect", withSeccompAnswering(0), "does not stop socket"],
  ["the launcher is not process 1", without("--as-pid-1"), "not the first process"],
  ["the root is writable", (argv: string[]) => argv.toSpliced(argv.indexOf("--remount-ro"), 2), "is writable"],
])("the script is not run when %s", async (_name, alter, cause) => {
  const { code, error, log } = await run({ source: "print('it ran')\ndef main(): pass", alter });
  expect({ code, error }).toEqual({
    code: 1,
    error: { reason: "SandboxUnavailable", message: expect.stringContaining(cause) },
  });
  expect(log).not.toContain("it ran");
});

test("the system call numbers agree with libseccomp's, on both architectures", async () => {
  const script = `
import ctypes, json, syscalls
resolve = ctypes.CDLL("libseccomp.so.2").seccomp_syscall_resolve_name_arch
print(json.dumps([[name, number, resolve(ctypes.c_uint(each.audit), name.encode())]
                  for each in syscalls.ARCHITECTURES.values() for name, number in each.numbers.items()]))`;
  const { stdout } = await promisify(execFile)("python3", ["-B", "-c", script], { cwd: "images/sandbox/launcher" });
  const rows: [string, number, number][] = JSON.parse(stdout);
  expect(rows.length).toBeGreaterThan(100);
  expect(rows.filter(([, ours, theirs]) => ours !== theirs)).toEqual([]);
});
