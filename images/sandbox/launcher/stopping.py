"""Hears the kubelet's request to stop."""

from __future__ import annotations

import os
import signal
import threading
from collections.abc import Callable

STOPPED_EXIT_CODE = 128 + signal.SIGTERM
SI_USER, SI_KERNEL = 0, 0x80


class StopRequests:
    """Create it before any thread, so that all of them block SIGTERM."""

    def __init__(self) -> None:
        self.action: Callable[[], None] = lambda: os._exit(STOPPED_EXIT_CODE)
        signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGTERM])

    def listen(self) -> None:
        threading.Thread(target=self._wait, daemon=True).start()

    def _wait(self) -> None:
        # A script that could stop its own pod would be run again, as after an eviction.
        # Only a sender outside the PID namespace shows as process 0.
        while True:
            sent = signal.sigwaitinfo([signal.SIGTERM])
            if sent.si_pid == 0 and sent.si_code in (SI_USER, SI_KERNEL):
                return self.action()
