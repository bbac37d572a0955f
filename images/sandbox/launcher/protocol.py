"""The launcher's end of the pod protocol."""

from __future__ import annotations

import binascii
import contextlib
import hashlib
import json
import os
import sys
import threading
from typing import NamedTuple

from limits import Stop

TERMINATION_MESSAGE_BYTES = 3500


class Call(NamedTuple):
    frame: bytes
    timeout_seconds: float | None
    line: bytes
    """What the runtime waits for on its standard input. Empty for a mounted call."""


def receive_call(folder: str | None) -> Call:
    """Reads the mounted call, or else waits for one, and acknowledges it."""
    call = _read_call(folder)
    # A runtime's own such lines are dropped, so that a script cannot forge them.
    write_all(1, call.frame + b" received\n")
    if not folder:
        threading.Thread(target=_drain_input, daemon=True).start()
    return call


def report_stopped(call: Call) -> None:
    write_all(1, b"\n%s stopped\n" % call.frame)


def _drain_input() -> None:
    while os.read(0, 1 << 16):
        pass


def _read_call(folder: str | None) -> Call:
    if folder:
        with open(os.path.join(folder, "call.json"), "rb") as file:
            return _call(file.read(), b"")
    with open(0, "rb", buffering=1 << 16, closefd=False) as source:
        for line in source:
            if line.endswith(b" .\n"):
                words = line.split()
                return _call(binascii.a2b_base64(dict(zip(words[::2], words[1::2]))[b"call.json"]), b"\n" + line)
    sys.exit("standard input ended before a call arrived")


def _call(text: bytes, line: bytes) -> Call:
    described = json.loads(text)
    return Call(described["frame"].encode(), described.get("timeoutSeconds"), line)


def error_frame(prefix: bytes, stop: Stop) -> bytes:
    payload = json.dumps({"error": stop._asdict()}).encode()
    part = binascii.b2a_base64(payload, newline=False)
    return b"%s result 0 %s\n%s result end 1 %s\n" % (
        prefix,
        part,
        prefix,
        hashlib.sha256(payload).hexdigest().encode(),
    )


def write_all(descriptor: int, data: bytes) -> None:
    rest = memoryview(data)
    while rest:
        rest = rest[os.write(descriptor, rest) :]


def answer(result: bytes, results_file: str | None, display: bytes = b"") -> None:
    """Writes the result's frame, and replaces whatever the script left in the termination message."""
    write_all(1, result)
    if results_file:
        frames = display + result
        # A local run has no such file; the operator then reads the log.
        with contextlib.suppress(OSError), open(results_file, "wb") as file:
            file.write(frames if len(frames) < TERMINATION_MESSAGE_BYTES else b"")
