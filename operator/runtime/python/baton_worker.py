"""A worker's supervisor: speaks docs/worker-protocol.md, and hands each call to the script's process."""

from __future__ import annotations

import os
import time

from baton_frames import Frames
from baton_json import decode
from baton_supervisor import Supervisor

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any


def _versions() -> dict[str, str | None]:
    """The kubelet points `..data` at a new folder when a Secret or ConfigMap changes."""
    watched = os.environ.get("BATON_WATCHED", "")
    links = [f"{watched}/{name}/..data" for name in os.listdir(watched)] if os.path.isdir(watched) else []
    return {link: os.readlink(link) if os.path.islink(link) else None for link in links}


class Worker(Supervisor):
    """Besides what any script sends, this one says `served JSON` for a result after which it can go on."""

    def __init__(
        self, call: dict[str, Any], script: int, from_script: int, pod_input: int | None, to_script: int
    ) -> None:
        super().__init__(call["frame"], script, from_script, pod_input)
        self._own, self._leaving_line = self._frames, f"{call['frame']} leaving\n"
        self._to_script = to_script
        self._idle_seconds: float = call["worker"]["idleSeconds"]
        self._idle_since = time.monotonic()
        self._versions = _versions()
        self._is_leaving = False
        self._current: str | None = None
        self._last: tuple[str, bytes] | None = None
        self._refused: set[str] = set()

    def _started(self) -> None:
        self._own.say("ready")

    def _stopped(self) -> None:
        """A script that catches the signal must not go on to wait for another call."""
        os.close(self._to_script)

    def _deadline(self) -> float | None:
        return super()._deadline() if self._current else self._idle_since + self._idle_seconds

    def _heard(self, line: bytes) -> None:
        if line.endswith(b" ."):
            self._own.say("ready")
            if self._is_leaving:
                self._own.say("leaving")
            return None
        try:
            request = decode(line.decode())
            prefix = request.get("recall") or request["call"]["frame"]
        except Exception:
            return None  # An empty line, or what a broken stream left.
        frames = Frames(prefix, ends_pod=False)
        if prefix == self._current:
            return frames.say("received")
        if self._last and prefix == self._last[0]:
            frames.say("received")
            return frames.result(self._last[1])
        if not self._is_leaving and not self._current and _versions() != self._versions:
            self._is_leaving = True
            self._own.say("leaving")
        if "recall" in request or self._current or self._is_leaving or prefix in self._refused:
            self._refused.add(prefix)
            return frames.say("refused")
        self._current, self._frames = prefix, frames
        frames.say("received")
        rest = memoryview(line + b"\n")
        try:
            while rest:
                rest = rest[os.write(self._to_script, rest) :]
        except BrokenPipeError:
            pass  # Its exit code will say why.
        return None

    def _told(self, kind: bytes, payload: bytes) -> None:
        if not self._current:
            return
        if kind != b"served":
            super()._told(kind, payload)
        elif not self._stopping:
            self._finish(payload)

    def _finish(self, payload: bytes, *notices: str) -> None:
        self._frames.result(payload, *notices)
        self._last, self._current, self._frames = (self._current or "", payload), None, self._own
        self._idle_since = time.monotonic()

    def _conclude(self, payload: bytes | None, code: int) -> int | None:
        if payload is None or self._result is None or not self._current:
            return code
        # It stays to answer a recall, until the operator deletes its pod.
        self._is_leaving = True
        self._finish(payload, self._leaving_line)
        return None

    def _expired(self) -> int | None:
        return super()._expired() if self._current else 0
