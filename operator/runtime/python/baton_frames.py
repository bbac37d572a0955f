"""Writes the frames of docs/pod-protocol.md."""

from __future__ import annotations

import binascii
import os
import sys

TYPE_CHECKING = False
if TYPE_CHECKING:
    from baton_reports import Reports

_PART_CHARACTERS = 3000
_PAYLOAD_BYTES = 22_000_000
_TERMINATION_MESSAGE_BYTES = 3500

# hashlib loads OpenSSL, which takes longer than hashing any payload.
try:
    sha256 = __import__("_sha2" if sys.version_info >= (3, 12) else "_sha256").sha256
except ImportError:
    sha256 = __import__("hashlib").sha256


class Frames:
    def __init__(self, prefix: str, *, ends_pod: bool = True) -> None:
        self._prefix = prefix
        self._ends_pod = ends_pod
        self._latest: dict[str, list[str]] = {}
        self._reports: Reports | None = None

    def report(self, kind: str, payload: str) -> None:
        """Writes a display, progress or metrics, which replaces the last of its kind."""
        is_line = kind == "progress"
        lines = (
            [f"{self._prefix} {kind} {payload}\n"] if is_line else self._lines(kind, payload.encode(errors="replace"))
        )
        self._latest[kind] = lines
        self._write(lines)

    def gather(self, kind: bytes, payload: str) -> None:
        """Takes a step of progress, or a metric's value, for a later frame."""
        reports = self._reports = self._reports or __import__("baton_reports").Reports(self.report)
        reports.take(kind, payload)

    def write_due(self) -> float | None:
        """Writes what was gathered, if it is time to. Gives the time when there is more to write."""
        return self._reports.write() if self._reports else None

    def result(self, payload: bytes, *notices: str) -> None:
        """`notices` are lines to go just before it, with no empty line between that would end up in the log."""
        if self._reports:
            self._reports.write(at_once=True)
        payload = payload if len(payload) <= _PAYLOAD_BYTES else b'{"tooLarge":%d}' % len(payload)
        self._conclude([*notices, *self._lines("result", payload)])

    def say(self, word: str) -> None:
        self._write([f"{self._prefix} {word}\n"])

    def stopped(self) -> None:
        self._conclude([f"{self._prefix} stopped\n"])

    def _conclude(self, lines: list[str]) -> None:
        message = "".join(line for frame in (*self._latest.values(), lines) for line in frame)
        try:
            if self._ends_pod and len(message) < _TERMINATION_MESSAGE_BYTES:
                with open(os.environ["BATON_RESULTS_FILE"], "wb") as file:
                    file.write(message.encode())
        except (KeyError, OSError):
            pass  # The log has the same frames.
        self._write(lines)

    def _lines(self, kind: str, payload: bytes) -> list[str]:
        encoded = binascii.b2a_base64(payload, newline=False).decode()
        parts = [encoded[at : at + _PART_CHARACTERS] for at in range(0, len(encoded) or 1, _PART_CHARACTERS)]
        lines = [f"{self._prefix} {kind} {index} {part}\n" for index, part in enumerate(parts)]
        return [*lines, f"{self._prefix} {kind} end {len(parts)} {sha256(payload).hexdigest()}\n"]

    def _write(self, lines: list[str]) -> None:
        """No line is more than one write, which a pipe never mixes with another process's."""
        os.set_blocking(1, True)
        fits_one_write = sum(map(len, lines)) <= _PART_CHARACTERS
        for line in ["".join(("\n", *lines))] if fits_one_write else ("\n", *lines):
            rest = line.encode()
            while rest:
                rest = rest[os.write(1, rest) :]
