"""Notices what a call has left running or open in a worker."""

from __future__ import annotations

import contextlib
import fcntl
import gc
import io
import os
import signal
import stat
import sys
import time
import weakref

from baton_processes import Processes

# A thread or process that has been told to end may need a moment.
_GRACE_SECONDS = (0.001, 0.01, 0.04)
_IDS_TRIED = 500
_DESCRIPTORS = "/proc/self/fd" if os.path.isdir("/proc/self/fd") else "/dev/fd"


def _files_being_written() -> set[tuple[int, int]]:
    """Each one's descriptor and inode."""
    found = set()
    for descriptor in map(int, os.listdir(_DESCRIPTORS)):
        try:
            if descriptor > 2 and fcntl.fcntl(descriptor, fcntl.F_GETFL) & os.O_ACCMODE:
                status = os.fstat(descriptor)
                if stat.S_ISREG(status.st_mode):
                    found.add((descriptor, status.st_ino))
        except OSError:
            continue  # The listing's own.
    return found


def _newest_process() -> int | None:
    """Linux says which ID it gave last."""
    try:
        with open("/proc/loadavg", "rb", buffering=0) as file:
            return int(file.read(200).split()[-1])
    except (OSError, IndexError, ValueError):
        return None


def _may_have_started_one(after: int | None, newest: int | None) -> bool:
    """Spares a search of all processes, which is slow on a machine that has many."""
    if not after or not newest or not 0 <= newest - after <= _IDS_TRIED or (newest > after and os.getppid() == 1):
        return True
    session = os.getsid(0)
    for process in range(after + 1, newest + 1):
        with contextlib.suppress(OSError):
            if os.getsid(process) == session:
                return True
        with contextlib.suppress(OSError):
            os.waitid(os.P_PID, process, os.WEXITED | os.WNOHANG | os.WNOWAIT)
            return True  # Only for a child of this process.
    return False


def _processes() -> set[int]:
    if os.path.isdir("/proc/self"):
        return set(Processes(os.getppid()).living())
    return {-1} if _has_children() else set()


def _has_children() -> bool:
    try:
        return os.waitpid(-1, os.WNOHANG)[0] == 0 or _has_children()
    except ChildProcessError:
        return False


class Leaks:
    """What there is now belongs to the script, and is no leak."""

    def __init__(self) -> None:
        self._threads = set(sys._current_frames())
        self._has_timer = signal.getitimer(signal.ITIMER_REAL)[0] > 0
        self._newest, self._processes = _newest_process(), _processes()
        self._files = _files_being_written()
        # By type, since asking a lazy object what it is can run code.
        objects = gc.get_objects()
        self._streams = [weakref.ref(each) for each in objects if io.IOBase in type(each).__mro__ or _is_native(each)]

    def _running(self) -> str | None:
        if sys._current_frames().keys() - self._threads:
            return "a thread running"
        newest = _newest_process()
        if _may_have_started_one(self._newest, newest) and _processes() - self._processes:
            return "a process running"
        self._newest = newest
        return None

    def _flush(self) -> None:
        """What the script opened as it loaded stays open."""
        for stream in (reference() for reference in self._streams):
            if stream is not None and _is_writing(stream):
                stream.flush()

    def find(self) -> str | None:
        """Ends the sentence "The call left ..."."""
        for seconds in _GRACE_SECONDS:
            if not self._running():
                break
            time.sleep(seconds)
        else:
            if running := self._running():
                return running
        if not self._has_timer and signal.setitimer(signal.ITIMER_REAL, 0)[0] > 0:
            return "a timer set"
        if _files_being_written() - self._files:
            gc.collect()
            if _files_being_written() - self._files:
                return "a file open for writing"
        self._flush()
        return None


def _is_native(value: object) -> bool:
    return issubclass(type(value), (io.TextIOWrapper, io.BufferedWriter, io.BufferedRandom))


def _is_writing(stream: io.IOBase) -> bool:
    try:
        return not stream.closed and stream.writable()
    except ValueError:
        return False  # It has been detached from its buffer.
