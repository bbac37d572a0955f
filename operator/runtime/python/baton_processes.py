"""The script's processes. The kubelet signals only a container's first process, and kills the rest once that ends."""

from __future__ import annotations

import contextlib
import glob
import os
import signal
import time


class Processes:
    """Those in the supervisor's session, if it leads one, and their descendants. Without /proc, only its group."""

    def __init__(self, supervisor: int) -> None:
        self._own = supervisor
        self._known = {self._own}

    def terminate(self) -> None:
        # Listed first, because a process that loses its parent can no longer be traced.
        # Parents come first, or one might see its child end, and exit before its own signal came.
        outside_group = sorted(process for process, group in self.living().items() if group != self._own)
        # For process 1 the first target is -1, which is every process of the container.
        for target in (-self._own, *(outside_group if self._own != 1 else ())):
            with contextlib.suppress(OSError):
                os.kill(target, signal.SIGTERM)

    def wait(self) -> None:
        while self.living():
            time.sleep(0.05)

    def living(self) -> dict[int, int]:
        """The group of each."""
        table = {}
        for path in glob.glob("/proc/[0-9]*/stat"):
            with contextlib.suppress(OSError, ValueError), open(path, "rb") as file:
                state, parent, group, session = file.read().rpartition(b") ")[2].split()[:4]
                if state != b"Z":
                    table[int(path.split("/")[2])] = (int(parent), int(group), int(session))
        while found := {
            process
            for process, (parent, _, session) in table.items()
            if process not in self._known and (parent in self._known or session == self._own)
        }:
            self._known |= found
        return {process: table[process][1] for process in self._known - {self._own} if process in table}
