"""Measures what the script's processes use."""

from __future__ import annotations

import os

from limits import MIB, Limits, Stop

OOM_COUNTERS = ("/sys/fs/cgroup/memory.events", "/sys/fs/cgroup/memory/memory.oom_control")
KIB_PER_FILE = 1


def _numbers(path: str, *names: bytes) -> list[int]:
    """The numbers after these names in one of the kernel's files. There are none once a process has gone."""
    try:
        with open(path, "rb") as file:
            return [int(line.split()[1]) for line in file if line.startswith(names)]
    except OSError:
        return []


def _threads(limit: int) -> list[list[str]] | None:
    """The /proc folder of each thread, by process, without the launcher's. None once they are over the limit.

    It stops early because a fork loop takes the processor away faster than a full count could finish.
    """
    processes = [name for name in os.listdir("/proc") if name.isdigit() and name != "1"]
    found, count = [], len(processes)
    for process in processes:
        if count > limit:
            break
        try:
            threads = os.listdir(f"/proc/{process}/task")
        except OSError:
            continue
        found.append([f"/proc/{process}/task/{thread}" for thread in threads])
        count += len(threads) - 1
    return None if count > limit else found


def _first(threads: list[str], file: str, *names: bytes) -> int:
    # Threads share their memory, but one that has exited no longer reports it.
    return next(filter(None, (sum(_numbers(f"{thread}/{file}", *names)) for thread in threads)), 0)


def _resident_kib(threads: list[str]) -> int:
    return _first(threads, "status", b"RssAnon:", b"RssShmem:", b"VmPTE:", b"VmSwap:")


def _proportional_kib(threads: list[str]) -> int:
    """Counts a page that forks share only once. It is slower, and a process can hide it."""
    share = _first(threads, "smaps_rollup", b"Pss_Anon:", b"Pss_Shmem:", b"SwapPss:")
    return share + _first(threads, "status", b"VmPTE:") if share else _resident_kib(threads)


def _kernel_kills() -> int:
    return sum(sum(_numbers(path, b"oom_kill ")) for path in OOM_COUNTERS)


class Watch:
    def __init__(self, limits: Limits) -> None:
        self._limits = limits
        self._earlier_kills = _kernel_kills()
        self._out_of_memory = Stop("OOMKilled", f"the script used more than its {limits.memoryMiB:,} MiB of memory")

    def excess(self) -> Stop | None:
        processes = _threads(self._limits.processes)
        if processes is None:
            message = f"the script had more than {self._limits.processes:,} processes and threads at once"
            return Stop("ProcessLimitExceeded", message)
        # Empty files take no scratch space, but they do take the kernel's memory.
        scratch = os.statvfs(".")
        room_kib = self._limits.memoryMiB * MIB // 1024 - (scratch.f_files - scratch.f_ffree) * KIB_PER_FILE
        if sum(map(_resident_kib, processes)) > room_kib and sum(map(_proportional_kib, processes)) > room_kib:
            return self._out_of_memory
        return self.kernel_kill()

    def kernel_kill(self) -> Stop | None:
        """The container's own limit may strike between two looks."""
        return self._out_of_memory if _kernel_kills() > self._earlier_kills else None
