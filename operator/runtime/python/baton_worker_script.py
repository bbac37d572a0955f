"""A worker's script process: serves calls until one leaves it unfit for the next."""

from __future__ import annotations

import atexit
import os
import sys

from baton_json import decode
from baton_leaks import Leaks
from baton_script import Process
from baton_surroundings import Surroundings

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any, NoReturn


class _Server:
    def __init__(self, to_supervisor: int) -> None:
        self._process = Process(to_supervisor)
        self._script = self._process.script
        self._script.when_loaded.append(self._remember)
        self._has_exit_handler = False
        self._register, vars(atexit)["register"] = atexit.register, self._note_exit_handler

    def _note_exit_handler(self, function: Any, /, *args: object, **keywords: object) -> Any:
        """One of a call's own must run before the call counts as done. A library's, as `tempfile` has, can wait."""
        own = (os.environ.get("BATON_CALL", "\0") + "/script.py", self._script.project or "\0")
        self._has_exit_handler |= self._script.is_loaded and sys._getframe(1).f_code.co_filename.startswith(own)
        return self._register(function, *args, **keywords)

    def _remember(self) -> None:
        self._surroundings, self._leaks = Surroundings(), Leaks()

    def _tidy(self) -> bool:
        """Whether another call can follow."""
        if not self._script.is_loaded or self._script.ran_out_of_memory:
            return False
        left = "an exit handler" if self._has_exit_handler else self._leaks.find()
        if not left and self._script.files:
            self._script.files.remove_downloads()
        self._script.files = None
        if not left and not self._surroundings.restore():
            left = "its working directory or standard output unusable"
        if left and not self._has_exit_handler:
            os.write(2, f"baton: the call left {left}, so this worker takes no more\n".encode())
        return not left

    def serve(self, line: bytes) -> None:
        request = decode(line.decode())
        if request.get("token"):
            vars(__import__("baton_client"))["call_token"] = request["token"]
        payload, code = self._process.run(request["call"], request["args"], request["bag"])
        try:
            goes_on = self._tidy()
        except Exception as error:
            os.write(2, f"baton: could not tidy up after the call: {error!r}\n".encode(errors="replace"))
            goes_on = False
        if goes_on:
            return self._process.send("served", payload)
        # As without reuse, this result counts once the interpreter has shut down, and its files are whole.
        self._process.send("result", payload)
        self._process.exit(code, has_collected=True)


def run(from_supervisor: int, to_supervisor: int) -> NoReturn:
    server = _Server(to_supervisor)
    os.dup2(1, 2)
    with open(from_supervisor, "rb") as lines:
        for line in lines:
            server.serve(line)
    sys.exit()
