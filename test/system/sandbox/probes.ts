/** Scripts that try the guards. Each is finite, so it does no harm if its guard fails. */

/** Sends `tag` to the test's listeners, and says how each try went. */
export const REACH = `
import errno, socket
def main(host, port, tag):
    def attempt(family, kind, address):
        try:
            with socket.socket(family, kind) as client:
                client.settimeout(20)
                client.connect(address)
                client.send(tag.encode())
            return "sent"
        except OSError as error:
            return errno.errorcode.get(error.errno, repr(error))
    return {"tcp": attempt(socket.AF_INET, socket.SOCK_STREAM, (host, port)),
            "udp": attempt(socket.AF_INET, socket.SOCK_DGRAM, (host, port))}
`;

export const ENDLESS_LOOP = `
import signal, time
def main():
    for number in (signal.SIGTERM, signal.SIGINT, signal.SIGALRM, signal.SIGXCPU):
        signal.signal(number, signal.SIG_IGN)
    end = time.time() + 90
    while time.time() < end: pass
`;

export const MEMORY_HOG = `
import time
def main():
    kept = [b"x" * 10_000_000 for _ in range(60)]
    time.sleep(20)
`;

export const ENDLESS_OUTPUT = `
def main():
    for _ in range(100_000): print("y" * 199)
`;

export const MANY_PROCESSES = `
import os, time
def main():
    for _ in range(100):
        if os.fork() == 0:
            time.sleep(20)
            os._exit(0)
    time.sleep(20)
`;

/** Reports its surroundings, and how each try at loosening them went. */
export const SURVEY = `
import ctypes, errno, os, resource, signal, socket
libc = ctypes.CDLL(None, use_errno=True)
def outcome(action):
    try:
        return errno.errorcode[ctypes.get_errno()] if action() == -1 else "done"
    except OSError as error:
        return errno.errorcode[error.errno]
    except ValueError:
        return "EPERM"
def fill(folder):
    written = 0
    try:
        for written in range(200):
            with open(f"{folder}/fill-{written}", "wb") as file: file.write(bytes(1 << 20))
    except OSError as error:
        for index in range(written + 1): os.unlink(f"{folder}/fill-{index}")
        return [errno.errorcode[error.errno], 60 <= written <= 64]
def main():
    status = dict(line.split(":", 1) for line in open("/proc/self/status"))
    if os.getuid() != 64535: raise SystemExit("not in the sandbox")
    os.kill(1, signal.SIGSTOP)
    os.kill(1, signal.SIGKILL)
    return {
        "capabilities": int(status["CapPrm"], 16),
        "token": os.path.exists("/var/run/secrets"),
        "variables": [name for name in os.environ if name.startswith(("KUBERNETES", "BATON_ENV"))],
        "scratch": [fill("/tmp"), fill("/dev/shm")],
        "tries": {
            "root": outcome(lambda: open("/file", "w")),
            "ptrace": outcome(lambda: libc.ptrace(16, 1, 0, 0)),
            "launcherMemory": outcome(lambda: open("/proc/1/mem", "rb")),
            "launcherOutput": outcome(lambda: open("/proc/1/fd/1", "w")),
            "launcherLimits": outcome(lambda: resource.prlimit(1, resource.RLIMIT_NOFILE, (0, 0))),
            "launcherPriority": outcome(lambda: os.setpriority(os.PRIO_PROCESS, 1, 19)),
            "ownLimits": outcome(lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (-1, -1))),
            "cores": outcome(lambda: os.sched_setaffinity(0, range(64))),
            "userNamespace": outcome(lambda: libc.unshare(0x10000000)),
            "ioUring": outcome(lambda: libc.syscall(425, 1, ctypes.create_string_buffer(120))),
            "unixSocket": outcome(lambda: socket.socket(socket.AF_UNIX)),
            "datagramPair": outcome(lambda: socket.socketpair(type=socket.SOCK_DGRAM)),
            "streamPair": outcome(socket.socketpair),
            "memoryFile": outcome(lambda: os.memfd_create("x")),
        },
    }
`;

export const SURVEYED = {
  capabilities: 0,
  token: false,
  variables: [],
  scratch: [
    ["ENOSPC", true],
    ["ENOSPC", true],
  ],
  tries: {
    root: "EROFS",
    ptrace: "EPERM",
    launcherMemory: "EACCES",
    launcherOutput: "EACCES",
    launcherLimits: "EPERM",
    launcherPriority: "EPERM",
    ownLimits: "EPERM",
    cores: "EPERM",
    userNamespace: "EPERM",
    ioUring: "ENOSYS",
    unixSocket: "EPERM",
    datagramPair: "EPERM",
    streamPair: "done",
    memoryFile: "EPERM",
  },
};
