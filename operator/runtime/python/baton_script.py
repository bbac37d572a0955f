"""The script's process: runs its call, tells the supervisor what came of it, and shuts the interpreter down."""

from __future__ import annotations

import _thread
import io
import os
import sys

from baton_call import Call, Script
from baton_json import read_texts

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any, NoReturn


class Process:
    def __init__(self, to_supervisor: int) -> None:
        self.script = Script()
        self._to_supervisor = to_supervisor
        self._id, self._lock = os.getpid(), _thread.allocate_lock()
        self._call: Call | None = None
        if hasattr(sys, "set_int_max_str_digits"):
            sys.set_int_max_str_digits(0)
        for stream in (sys.stdout, sys.stderr):
            if isinstance(stream, io.TextIOWrapper):
                stream.reconfigure(encoding="utf-8", errors="backslashreplace")

    def send(self, kind: str, payload: str) -> None:
        with self._lock, open(self._to_supervisor, "wb", closefd=False) as pipe:
            pipe.write(f"{kind} {payload}\n".encode(errors="backslashreplace"))

    def run(self, about: dict[str, Any], args: dict[str, str], bag: dict[str, str]) -> tuple[str, int]:
        """The result's payload and the exit code. The values are JSON text."""

        def report(kind: str, payload: str) -> None:
            if self._call is call:  # A worker's script may have kept an earlier call's task object.
                self.send(kind, payload)

        call = self._call = Call(about, args, bag, report)
        try:
            outcome: tuple[str, int] = (
                __import__("baton_batch").run(self.script, call) if "batch" in about else self.script.outcome(call)
            )
        finally:
            self._call = None
        if os.getpid() != self._id:  # A forked copy does not speak for the call.
            self.exit(outcome[1])
        return outcome

    def exit(self, code: int, *, has_collected: bool = False) -> NoReturn:
        _leave_strays(self.script.module, has_collected)
        sys.exit(code)


def _leave_strays(module: str, has_collected: bool) -> None:
    """Python would wait for every thread and `multiprocessing` child before it shuts down."""
    if "threading" in sys.modules:
        vars(sys.modules["threading"])["_shutdown"] = lambda: None
    # A thread keeps the script's globals alive, and so its files open. But Python empties any module that outlives
    # `sys.modules`, newest first, so the script goes to the end: its files close while `gzip`, say, still works.
    # So too after a collection, since the next would close a file and the stream that wraps it in any order.
    if (_thread._count() or has_collected) and module in sys.modules:
        sys.modules[module] = vars(sys)["_baton_script"] = sys.modules.pop(module)
    children: set[Any] = getattr(sys.modules.get("multiprocessing.process"), "_children", set())
    children -= {child for child in children if not child.daemon}


def run(call: dict[str, Any], to_supervisor: int) -> NoReturn:
    process = Process(to_supervisor)
    payload, code = process.run(call, read_texts("args"), read_texts("bag"))
    process.send("result", payload)
    process.exit(code)
