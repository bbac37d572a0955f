"""What one call or item could change for the next, and putting it back."""

from __future__ import annotations

import os
import sys


def _is_private(folder: str) -> bool:
    """Whether it was made for this pod: by the runtime, or for a local run beside the pod's other files."""
    parent, name = os.path.split(folder)
    beside = os.path.dirname(os.environ.get("BATON_RESULTS_FILE", ""))
    return name.startswith(".baton-") or (name == "work" and parent == os.path.realpath(beside))


def remove(path: str) -> None:
    if os.path.isdir(path) and not os.path.islink(path):
        __import__("shutil").rmtree(path)
    else:
        os.remove(path)


class Surroundings:
    """As they are now."""

    def __init__(self) -> None:
        self._folder = os.getcwd()
        self._variables = dict(os.environ)
        self._encoded_variables = dict(vars(os.environ)["_data"])
        self._streams = (sys.stdin, sys.stdout, sys.stderr)
        self._mask = os.umask(0)
        os.umask(self._mask)
        listings = os.walk(self._folder) if _is_private(self._folder) else ()
        self._entries = {path: {*folders, *files} for path, folders, files in listings}

    def restore(self) -> bool:
        """False if it cannot be done."""
        try:
            for stream in (sys.stdout, sys.stderr, *self._streams[1:]):
                if not getattr(stream, "closed", False):
                    getattr(stream, "flush", bool)()
            sys.stdin, sys.stdout, sys.stderr = self._streams
            os.umask(self._mask)
            os.chdir(self._folder)
            # Going through os.environ itself takes longer than a short call.
            if vars(os.environ)["_data"] != self._encoded_variables:
                os.environ.clear()
                os.environ.update(self._variables)
            for folder, before in self._entries.items():
                now = set(os.listdir(folder))
                for name in now - before:
                    remove(f"{folder}/{name}")
                if before - now:
                    return False
        except (OSError, ValueError):
            return False
        return not any(getattr(stream, "closed", False) for stream in self._streams[1:])
