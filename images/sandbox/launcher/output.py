"""Passes the script's output on, within its limit, and holds its result back."""

from __future__ import annotations

import binascii
import re

from limits import Stop
from protocol import write_all

# The largest result payload, 4,000,000 bytes, as frames, with room to spare for display frames.
FRAME_BYTES = 6_000_000
LONGEST_FRAME_LINE = 3100
FRAME_LINE = re.compile(rb" (result|display) (?:(\d+) ([A-Za-z0-9+/=]*)|end \d+ [0-9a-f]{64})")


def _ends_in_empty_line(text: bytes) -> bool:
    return text[-2:] in (b"\n", b"\n\n")


class Output:
    """Only whole lines go out, so pieces that look harmless cannot join up into a frame further on."""

    def __init__(self, prefix: bytes, limit: int) -> None:
        self.stop: Stop | None = None
        self.result = b""
        self.display = b""
        self.failed = False
        self._prefix = prefix
        self._limit = limit
        self._room = limit
        self._frame_room = FRAME_BYTES
        self._unfinished = {1: bytearray(), 2: bytearray()}
        self._frames: dict[bytes, list[bytes]] = {b"result": [], b"display": []}

    def take(self, stream: int, chunk: bytes) -> None:
        unfinished = self._unfinished[stream]
        unfinished += chunk
        if b"\n" in chunk:
            end = unfinished.rfind(b"\n") + 1
            # An empty last line waits, since it may turn out to lead a frame.
            end -= _ends_in_empty_line(bytes(unfinished[:end]))
            self._take_lines(stream, bytes(unfinished[:end]))
            del unfinished[:end]
        if len(unfinished) > self._room + LONGEST_FRAME_LINE:
            self.flush()

    def flush(self) -> None:
        for stream, unfinished in self._unfinished.items():
            if unfinished:
                self._take_lines(stream, bytes(unfinished))
                unfinished.clear()

    def _take_lines(self, stream: int, lines: bytes) -> None:
        text, *framed = lines.split(self._prefix)
        # Runtimes put a newline before a frame, which is not the script's own output.
        self._print(stream, text[:-1] if framed and _ends_in_empty_line(text) else text)
        for piece in framed:
            framing, _newline, text = piece.partition(b"\n")
            self._take_frame_line(framing)
            self._print(stream, text)

    def _take_frame_line(self, framing: bytes) -> None:
        line = self._prefix + framing + b"\n"
        self._frame_room -= len(line)
        if self._frame_room < 0:
            self._exceed(f"the script wrote more than {FRAME_BYTES:,} bytes of results and displays")
        match = FRAME_LINE.fullmatch(framing)
        if self.stop or self.result or not match:
            return
        kind, index, part = match.groups()
        lines = self._frames[kind]
        if index == b"0":
            lines.clear()
            if kind == b"result":
                self.failed = part.startswith(binascii.b2a_base64(b'{"error":', newline=False))
        lines.append(line)
        if index is not None:
            return
        if kind == b"result":
            self.result = b"".join(lines)
        else:
            self.display = b"".join(lines)
            write_all(1, self.display)
        lines.clear()

    def _print(self, stream: int, text: bytes) -> None:
        shown = text[: self._room]
        if shown:
            write_all(stream, shown if shown.endswith(b"\n") else shown + b"\n")
        if len(text) > self._room:
            self._exceed(f"the script wrote more than its {self._limit:,} bytes of output")
        self._room -= len(shown)

    def _exceed(self, message: str) -> None:
        self.stop = self.stop or Stop("OutputLimitExceeded", message)
