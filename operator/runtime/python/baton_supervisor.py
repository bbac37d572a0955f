"""Waits for the script's process, passes a request to stop on to it, and writes the call's frames."""

from __future__ import annotations

import os
import select
import time

from baton_frames import Frames
from baton_json import decode

_signal = __import__("_signal")
_EXIT_SECONDS = 30
_STOPPED = 128 + 15


def _exit_seconds() -> float:
    text = os.environ.get("BATON_EXIT_SECONDS", "")
    return int(text) if text.isdecimal() and int(text) > 0 else _EXIT_SECONDS


class Supervisor:
    """The script sends it lines of `display JSON` and one of `result JSON`."""

    def __init__(self, prefix: str, script: int, from_script: int, pod_input: int | None) -> None:
        self._frames = Frames(prefix)
        self._script = script
        self._from_script = from_script
        self._inputs = [from_script] if pod_input is None else [from_script, pod_input]
        self._unfinished = bytearray()
        self._result: bytes | None = None
        self._exit_by: float | None = None

    def run(self, stop_signals: tuple[int, ...]) -> int:
        """Gives the pod's exit code."""
        signals, wake = os.pipe()
        os.set_blocking(wake, False)
        _signal.set_wakeup_fd(wake, warn_on_full_buffer=False)
        for number in (*stop_signals, _signal.SIGCHLD):
            _signal.signal(number, lambda *_: None)
        _signal.pthread_sigmask(_signal.SIG_UNBLOCK, stop_signals)
        stopping = None
        while True:
            code = self._exit_code()
            left = None if stopping or self._exit_by is None else max(self._exit_by - time.monotonic(), 0)
            ready = select.select([signals, *self._inputs], [], [], left if code is None else 0)[0]
            if signals in ready and set(os.read(signals, 4096)) & set(stop_signals) and not stopping:
                self._frames.stopped()
                stopping = __import__("baton_processes").Processes()
                stopping.terminate()
            for descriptor in set(ready) - {signals}:
                self._read(descriptor)
            if code is not None:
                break
            if left == 0:
                return self._give_up()
        if stopping:
            stopping.wait()
            return _STOPPED
        # One read has emptied the pipe, since it asks for more than a pipe holds.
        if code == 0 or self._failed():
            self._frames.result(self._result or b"{}")
        return code or int(self._failed())

    def _failed(self) -> bool:
        return self._result is not None and self._result.startswith(b'{"error"')

    def _exit_code(self) -> int | None:
        """None while the script runs. As process 1, the supervisor inherits orphans, and collects those too."""
        while (ended := os.waitpid(-1, os.WNOHANG))[0]:
            if ended[0] == self._script:
                code = os.waitstatus_to_exitcode(ended[1])
                return code if code >= 0 else 128 - code
        return None

    def _read(self, descriptor: int) -> None:
        chunk = os.read(descriptor, 1 << 20)
        if not chunk:
            self._inputs.remove(descriptor)
        if descriptor != self._from_script:
            return
        self._unfinished += chunk
        if b"\n" not in chunk:
            return
        *lines, self._unfinished = self._unfinished.split(b"\n")
        for line in lines:
            kind, _, payload = bytes(line).partition(b" ")
            if kind == b"display":
                self._display(payload)
            elif kind == b"result":
                self._result, self._exit_by = payload, time.monotonic() + _exit_seconds()

    def _display(self, payload: bytes) -> None:
        try:
            html = decode(payload.decode())
        except Exception:
            return  # Long lines that the script's forks send at the same moment get mixed up.
        self._frames.display(html)

    def _give_up(self) -> int:
        os.kill(self._script, _signal.SIGKILL)
        late = (
            b'{"error":{"message":"The script returned, but its exit handlers and open files were not done %ds later.'
            b' Set BATON_EXIT_SECONDS in env to allow more"}}' % _exit_seconds()
        )
        self._frames.result(self._result if self._result and self._failed() else late)
        return 1
