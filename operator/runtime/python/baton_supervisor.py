"""Waits for the script's process, passes a request to stop on to it, and writes the call's frames."""

from __future__ import annotations

import os
import select
import time

from baton_frames import Frames
from baton_json import decode

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

_signal = __import__("_signal")
_EXIT_SECONDS = 30
_STOPPED = 128 + 15


def _exit_seconds() -> float:
    text = os.environ.get("BATON_EXIT_SECONDS", "")
    return int(text) if text.isdecimal() and int(text) > 0 else _EXIT_SECONDS


class Supervisor:
    """The script sends lines of `display JSON`, `progress DONE TOTAL` and `metric JSON`, and one `result JSON`."""

    def __init__(self, prefix: str, script: int, from_script: int, pod_input: int | None) -> None:
        self._frames = Frames(prefix)
        self._script: int | None = script
        self._from_script = from_script
        # What has come of each input's next line.
        self._inputs = {each: bytearray() for each in (from_script, pod_input) if each is not None}
        self._result: bytes | None = None
        self._exit_by: float | None = None
        self._stopping: Any = None

    def run(self, stop_signals: tuple[int, ...]) -> int:
        """Gives the pod's exit code."""
        signals, wake = os.pipe()
        os.set_blocking(wake, False)
        _signal.set_wakeup_fd(wake, warn_on_full_buffer=False)
        for number in (*stop_signals, _signal.SIGCHLD):
            _signal.signal(number, lambda *_: None)
        _signal.pthread_sigmask(_signal.SIG_UNBLOCK, stop_signals)
        self._started()
        while True:
            code, deadline = self._exit_code(), self._deadline()
            left = None if self._stopping or deadline is None else max(deadline - time.monotonic(), 0)
            report_at = self._frames.write_due()
            waits = [left, report_at and max(report_at - time.monotonic(), 0), None if code is None else 0]
            wait = min((each for each in waits if each is not None), default=None)
            ready = select.select([signals, *self._inputs], [], [], wait)[0]
            if signals in ready and set(os.read(signals, 4096)) & set(stop_signals) and not self._stopping:
                self._frames.stopped()
                self._stopping = __import__("baton_processes").Processes(os.getpid())
                self._stopping.terminate()
                self._stopped()
            for descriptor in set(ready) - {signals}:
                self._read(descriptor)
            if self._stopping and self._script is None:
                self._stopping.wait()
                return _STOPPED
            # One read has emptied the pipe, since it asks for more than a pipe holds.
            if code is not None:
                payload = (self._result or b"{}") if code == 0 or self._failed() else None
                code = self._conclude(payload, code or int(self._failed()))
            elif left == 0 and not self._stopping and deadline == self._deadline():
                code = self._expired()
            if code is not None:
                return code

    def _started(self) -> None:
        """A worker has something to say."""

    def _stopped(self) -> None:
        """A worker has something to close."""

    def _deadline(self) -> float | None:
        return self._exit_by

    def _conclude(self, payload: bytes | None, code: int) -> int | None:
        """The script has ended. Gives the pod's exit code, if the pod ends too."""
        if payload:
            self._frames.result(payload)
        return code

    def _failed(self) -> bool:
        return self._result is not None and self._result.startswith(b'{"error"')

    def _exit_code(self) -> int | None:
        """Given once, when the script ends. As process 1, the supervisor inherits orphans, and collects those too."""
        while self._script and (ended := os.waitpid(-1, os.WNOHANG))[0]:
            if ended[0] == self._script:
                self._script, code = None, os.waitstatus_to_exitcode(ended[1])
                return code if code >= 0 else 128 - code
        return None

    def _read(self, descriptor: int) -> None:
        chunk = os.read(descriptor, 1 << 20)
        if not chunk:
            del self._inputs[descriptor]
            return
        self._inputs[descriptor] += chunk
        if b"\n" not in chunk:
            return
        *lines, self._inputs[descriptor] = self._inputs[descriptor].split(b"\n")
        for line in filter(None, map(bytes, lines)):
            if descriptor == self._from_script:
                self._told(*line.partition(b" ")[::2])
            elif not self._stopping:
                self._heard(line)

    def _heard(self, line: bytes) -> None:
        """From the operator. For a pod with one call, it can only be that call again."""

    def _told(self, kind: bytes, payload: bytes) -> None:
        if kind == b"result":
            self._result, self._exit_by = payload, time.monotonic() + _exit_seconds()
            return
        try:
            if kind == b"display":
                self._frames.report("display", decode(payload.decode()))
            elif kind in (b"progress", b"metric"):
                self._frames.gather(kind, payload.decode())
        except Exception:
            pass  # Long lines that the script's forks send at the same moment get mixed up.

    def _expired(self) -> int | None:
        if self._script:
            os.kill(self._script, _signal.SIGKILL)
        self._script = None
        late = (
            b'{"error":{"message":"The script returned, but its exit handlers and open files were not done %ds later.'
            b' Set BATON_EXIT_SECONDS in env to allow more"}}' % _exit_seconds()
        )
        return self._conclude(self._result if self._result and self._failed() else late, 1)
