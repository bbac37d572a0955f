"""What a call may use, and what ends it."""

from typing import NamedTuple

MIB = 1 << 20


class Limits(NamedTuple):
    """Named as in the JSON that the operator passes."""

    memoryMiB: int
    cpuMillicores: int
    scratchMiB: int
    processes: int
    timeoutSeconds: float
    outputBytes: int
    cores: int = 0


class Stop(NamedTuple):
    """Why the launcher ended a call: the Task's reason and message."""

    reason: str
    message: str
