"""Runs the nodes of one pod of a job, each in a process of its own. call.ts writes the arguments.

It runs inside the sandbox, which does all the guarding. Every import here delays every request, so there are few.
"""

from __future__ import annotations

import binascii
import builtins
import gc
import io
import os
import select
import sys
import time
import zlib

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any, NoReturn

SIGINT = 2
SIGKILL = 9
OPTIONS = ("-u", "-B", "-E", "-s")
LOG_TAIL_BYTES = 4096
STREAMS = {"/dev/stdout": 1, "/dev/stderr": 2}
DEVICES = {"stdin", "input", "script", "self", "output", "in", "out"}
PACKAGE_FOLDERS = ["lib/python3/site-packages", "lib/python2.7/site-packages"]


class NodeStopped(Exception):
    """A node passed a limit, which fails the whole job."""


def write_file(path: str, content: bytes, mode: int) -> None:
    os.makedirs(os.path.dirname(path), exist_ok=True)
    with open(os.open(path, os.O_WRONLY | os.O_CREAT, mode), "wb") as file:
        file.write(content)


def write_listing(path: str, rows: bytes) -> None:
    """The table that Swift keeps for a container."""
    import json
    import sqlite3

    database = sqlite3.connect(path)
    database.executescript(
        "PRAGMA journal_mode=OFF; PRAGMA synchronous=OFF;"
        "CREATE TABLE object (ROWID INTEGER PRIMARY KEY, name TEXT, created_at TEXT, size INTEGER,"
        " content_type TEXT, etag TEXT, deleted INTEGER DEFAULT 0, storage_policy_index INTEGER DEFAULT 0)"
    )
    insert = "INSERT INTO object (name, created_at, size, content_type, etag) VALUES (?,?,?,?,?)"
    database.executemany(insert, json.loads(rows))
    database.commit()
    database.close()
    os.chmod(path, 0o444)


def redirect_paths(root: str, dev: str) -> None:
    """Shows Python the bundle at / and the devices in /dev: without privileges, nothing can be mounted there."""
    exists = os.access

    def locate(path: Any) -> Any:
        if not isinstance(path, (str, bytes, os.PathLike)):
            return path
        name = os.path.normpath(os.fsdecode(path))
        if name.startswith("/dev/") and name.split("/")[2] in DEVICES:
            return dev + name[4:]
        return root + name if name.startswith("/") and exists(root + name, os.F_OK) else path

    def redirected(function: Callable[..., Any]) -> Callable[..., Any]:
        def call(*args: Any, **options: Any) -> Any:
            return function(*[locate(path) for path in args[:1]], *args[1:], **options)

        return call

    plain_open = io.open

    def open_file(file: Any, *args: Any, **options: Any) -> Any:
        stream = STREAMS.get(file) if isinstance(file, str) else None
        return plain_open(os.dup(stream) if stream else locate(file), *args, **options)

    for module in (builtins, io):
        vars(module)["open"] = open_file
    for name in ("open", "stat", "lstat", "access", "listdir", "scandir", "chdir"):
        setattr(os, name, redirected(getattr(os, name)))

    class SqliteWatcher:
        """Redirects SQLite as it is imported, so that only the programs that use it pay for loading it."""

        def find_spec(self, name: str, *_rest: object) -> None:
            if name == "sqlite3":
                extension = __import__("_sqlite3")
                vars(extension)["connect"] = redirected(extension.connect)

    sys.meta_path.insert(0, SqliteWatcher())
    if "sqlite3" in sys.modules:
        vars(sys.modules["sqlite3"])["connect"] = redirected(sys.modules["sqlite3"].connect)
    os.chdir(root)
    sys.path += [f"{root}/{folder}" for folder in PACKAGE_FOLDERS if exists(f"{root}/{folder}", os.F_OK)]


def refuse(message: str) -> NoReturn:
    """Exit code 2 is Python's for a command line that it cannot use."""
    print(f"python: {message}", file=sys.stderr)
    sys.exit(2)


def open_streams(unbuffered: bool) -> None:
    def writer(descriptor: int, errors: str) -> io.TextIOWrapper:
        raw = io.FileIO(descriptor, "w", closefd=False)
        binary = raw if unbuffered else io.BufferedWriter(raw)
        return io.TextIOWrapper(binary, "utf-8", errors, line_buffering=descriptor == 2, write_through=unbuffered)

    sys.stdin = os.fdopen(0, encoding="utf-8", errors="surrogateescape", newline="\n", closefd=False)
    sys.stdout, sys.stderr = writer(1, "surrogateescape"), writer(2, "backslashreplace")
    vars(sys).update(__stdin__=sys.stdin, __stdout__=sys.stdout, __stderr__=sys.stderr)


def interpret(argv: list[str], root: str) -> None:
    """Does what `python ARGV` would, without the cost of starting it."""
    module = sys.modules["__main__"] = type(sys)("__main__")
    # The runtime's folder, and its name for this file, would hide the program's own modules.
    sys.path[0] = root
    del sys.modules[__name__]
    first = argv[0] if argv else "-"
    if first in ("-m", "-c") and len(argv) == 1:
        refuse(f"{first} needs an argument")
    if first == "-m":
        import runpy

        sys.argv = ["-m", *argv[2:]]
        # What Python itself calls. Unlike run_module, it leaves the module in place for exit handlers.
        vars(runpy)["_run_module_as_main"](argv[1])
        return
    if first == "-c":
        sys.argv, name, source = ["-c", *argv[2:]], "<string>", argv[1].encode()
    elif first == "-":
        sys.argv, name, source = argv or [""], "<stdin>", sys.stdin.buffer.read()
    elif first.startswith("-"):
        refuse(f"a job cannot take the option {first}, only -c, -m, {', '.join(OPTIONS)}")
    else:
        sys.argv, name = argv, first
        module.__file__ = name
        sys.path.insert(0, os.path.normpath(f"{root}/{os.path.dirname(name)}"))
        try:
            with open(name, "rb") as file:
                source = file.read()
        except OSError as error:
            refuse(f"can't open file {name!r}: {error.strerror}")
    exec(compile(source, name, "exec", dont_inherit=True), vars(module))


def print_traceback(error: BaseException, root: str) -> None:
    import traceback

    report = traceback.TracebackException.from_exception(error)
    ours = interpret.__code__.co_filename
    report.stack[:] = [frame for frame in report.stack if frame.filename != ours]
    sys.stderr.write("".join(report.format()).replace(root, ""))


def exit_code_of(argv: list[str], root: str) -> int:
    try:
        try:
            interpret(argv, root)
        except SystemExit:
            raise
        except BaseException as error:
            if sys.excepthook is sys.__excepthook__:
                print_traceback(error, root)
            else:
                sys.excepthook(type(error), error, error.__traceback__)
            return 128 + SIGINT if isinstance(error, KeyboardInterrupt) else 1
    except SystemExit as request:
        code = request.code
        if code is None or isinstance(code, int):
            return (code or 0) & 255 if abs(code or 0) <= sys.maxsize else 255
        print(code, file=sys.stderr)
        return 1
    return 0


def interpreter_exit() -> Callable[[int], NoReturn]:
    """Python's own way out, Py_Exit: it joins threads, runs exit handlers, and flushes and closes what was left open.

    A node is a fork inside a call of main(), so it cannot get there by returning. `ctypes` is slow to import.
    """
    native = __import__("_ctypes")
    function = type("Function", (native.CFuncPtr,), {"_flags_": native.FUNCFLAG_CDECL | native.FUNCFLAG_PYTHONAPI})
    py_exit: Callable[[int], NoReturn] = function(native.dlsym(native.dlopen(None), "Py_Exit"))
    return py_exit


def forget_the_runtime(pipes: list[int], dev: str) -> None:
    """Leaves a fork with the descriptors, signal handling and exit handlers of a process that has just started."""
    os.setpgid(0, 0)
    for number, source in enumerate([os.open(f"{dev}/stdin", os.O_RDONLY), *pipes]):
        os.dup2(source, number)
    os.closerange(3, 256)
    signals = __import__("_signal")
    signals.signal(signals.SIGTERM, signals.SIG_DFL)
    signals.signal(SIGINT, signals.default_int_handler)
    __import__("atexit")._clear()


def run_node(argv: list[str], env: dict[str, str], root: str, dev: str) -> int:
    count = next((at for at, word in enumerate(argv) if word not in OPTIONS), len(argv))
    open_streams(unbuffered="-u" in argv[:count] or bool(env.get("PYTHONUNBUFFERED")))
    kept = {name: os.environ[name] for name in ("PATH", "HOME", "TMPDIR", "LANG") if name in os.environ}
    os.environ.clear()
    os.environ.update({**kept, **env})
    redirect_paths(root, dev)
    try:
        return exit_code_of(argv[count:], root)
    except BaseException:
        # The program broke its stderr or its excepthook, so its error could not be shown.
        return 1


class Pod:
    def __init__(self, program: dict[str, Any], data: bytes) -> None:
        self.program = program
        self.data = data
        self.scratch = f"{os.environ.get('TMPDIR') or os.environ['HOME']}/job"
        self.root = f"{self.scratch}/root"
        self.deadline = time.monotonic() + program["seconds"]
        self.room = program["outputBytes"]
        self.exit = interpreter_exit()
        os.makedirs(self.root)
        for path, (start, end) in program["files"]:
            write_file(f"{self.root}/{path}", data[start:end], 0o444)
        if program["listing"]:
            start, end = program["listing"]
            write_listing(f"{self.scratch}/listing", data[start:end])

    def make_devices(self, node: dict[str, Any]) -> str:
        dev = f"{self.scratch}/dev/{node['name']}"
        folders = [dev, f"{dev}/in", f"{dev}/out"]
        for folder in folders:
            os.makedirs(folder)
        inputs = {"stdin": (0, 0), **node["reads"]}
        inputs.update((f"in/{name}", span) for name, span in zip(self.program["senders"], node["sent"]))
        for name, (start, end) in inputs.items():
            # What many nodes read takes up scratch space once.
            shared = f"{self.scratch}/inputs/{start}-{end}"
            if not os.path.exists(shared):
                write_file(shared, self.data[start:end], 0o444)
            os.link(shared, f"{dev}/{name}")
        if self.program["listing"]:
            os.symlink(f"{self.scratch}/listing", f"{dev}/input")
        if "output" in self.program["writes"]:
            # It lives in a folder that can be written, where SQLite can keep a journal beside it.
            write_file(f"{self.scratch}/outputs/{node['name']}", b"", 0o644)
            os.symlink(f"{self.scratch}/outputs/{node['name']}", f"{dev}/output")
        for name in self.program["receivers"]:
            write_file(f"{dev}/out/{name}", b"", 0o644)
        # Writing to a device that was not declared then fails, where it would otherwise be lost.
        for folder in folders:
            os.chmod(folder, 0o555)
        return dev

    def spend(self, name: str, size: int) -> None:
        self.room -= size
        if self.room < 0:
            raise NodeStopped(f"{name} passed the limit of {self.program['outputBytes']:,} bytes of output")

    def collect(self, name: str, child: int, streams: dict[int, str]) -> tuple[int, dict[str, bytes]]:
        """Reads the child's streams until it has ended. Of those that are not declared, only the end is kept."""
        output = dict.fromkeys(streams.values(), b"")
        status = None
        while True:
            ready = select.select(list(streams), [], [], 0 if status is not None else 0.05 if streams else 0.0005)[0]
            for pipe in ready:
                chunk, device = os.read(pipe, 65536), streams[pipe]
                output[device] += chunk
                if device in self.program["writes"]:
                    self.spend(name, len(chunk))
                else:
                    output[device] = output[device][-LOG_TAIL_BYTES:]
                if not chunk:
                    del streams[pipe]
            if status is not None and not ready:
                return os.waitstatus_to_exitcode(status), output
            if time.monotonic() > self.deadline:
                raise NodeStopped(f"{name} passed the time limit of {self.program['seconds']:g} seconds")
            if status is None and (ended := os.waitpid(child, os.WNOHANG))[0]:
                status = ended[1]

    def read_back(self, name: str, path: str) -> bytes:
        with open(path, "rb") as file:
            content = file.read(self.room + 1)
        self.spend(name, len(content))
        return content

    def run(self, node: dict[str, Any]) -> dict[str, object]:
        name, writes, dev = node["name"], self.program["writes"], self.make_devices(node)
        stdout, stderr = os.pipe(), os.pipe()
        child = os.fork()
        if child == 0:
            try:
                forget_the_runtime([stdout[1], stderr[1]], dev)
                self.exit(run_node(self.program["argv"], {**self.program["env"], **node["env"]}, self.root, dev))
            finally:
                os._exit(1)
        os.close(stdout[1])
        os.close(stderr[1])
        try:
            code, output = self.collect(name, child, {stdout[0]: "stdout", stderr[0]: "stderr"})
        finally:
            os.close(stdout[0])
            os.close(stderr[0])
            try:  # noqa: SIM105 - contextlib is slow to import
                os.killpg(child, SIGKILL)
            except ProcessLookupError:
                pass
        if code == -SIGKILL:
            raise NodeStopped(f"{name} was killed, most likely for using too much memory")
        if output["stderr"] and "stderr" not in writes:
            print(f"{name}: {output['stderr'].decode(errors='replace').rstrip()}", file=sys.stderr, flush=True)
        if "output" in writes:
            output["output"] = self.read_back(name, f"{dev}/output")
        sent = {receiver: self.read_back(name, f"{dev}/out/{receiver}") for receiver in self.program["receivers"]}
        written = {device: output[device] for device in writes}
        return {"code": code if code >= 0 else 128 - code, "written": encode(written), "sent": encode(sent)}


def encode(streams: dict[str, bytes]) -> list[list[str]]:
    return [[name, binascii.b2a_base64(data, newline=False).decode()] for name, data in streams.items() if data]


def main(program: dict[str, Any], data0: str, data1: str, data2: str) -> dict[str, object]:
    pod = Pod(program, zlib.decompress(binascii.a2b_base64(data0 + data1 + data2)))
    # Otherwise each node's exit would scan, and so copy, all the memory that it shares with this process.
    gc.freeze()
    return {"nodes": [pod.run(node) for node in program["nodes"]]}
