"""Sets the guards on the launcher itself, whose children inherit them, and checks that they hold."""

from __future__ import annotations

import ctypes
import errno
import os
import resource

import seccomp
from limits import MIB, Limits
from syscalls import ARCHITECTURES, Architecture

PR_SET_DUMPABLE, PR_SET_SECCOMP, PR_SET_NO_NEW_PRIVS, SECCOMP_MODE_FILTER = 4, 22, 38, 2
AF_UNIX, AF_INET, AF_INET6, SOCK_STREAM, SOCK_DGRAM = 1, 2, 10, 1, 2
OPEN_FILES = 1024
# RLIMIT_NPROC counts every sandbox on the node together, so it is only a ceiling. watch.py keeps the count per call.
SANDBOXES_PER_NODE = 128
CREDENTIAL_FOLDERS = ("/var/run/secrets/kubernetes.io", "/run/secrets/kubernetes.io")

_libc = ctypes.CDLL(None, use_errno=True)


class _Filter(ctypes.Structure):
    _fields_ = (("length", ctypes.c_ushort), ("instructions", ctypes.c_char_p))


def _errno_of(function: str, *arguments: int) -> int:
    padded = [ctypes.c_ulong(value) for value in (*arguments, 0, 0, 0, 0)]
    return ctypes.get_errno() if getattr(_libc, function)(*padded) == -1 else 0


def _prctl(purpose: str, *arguments: int) -> None:
    failure = _errno_of("prctl", *arguments)
    if failure:
        raise OSError(f"the kernel refused to {purpose} ({os.strerror(failure)})")


def _require(holds: bool, otherwise: str) -> None:
    if not holds:
        raise OSError(otherwise)


def _check_surroundings() -> None:
    # Only a namespace's first process is immune to signals from within it, and takes the others along when it ends.
    _require(os.getpid() == 1, "the launcher is not the first process of its own PID namespace")
    _require(0 not in os.getresuid(), "it runs as root")
    with open("/proc/self/status") as status:
        permitted = next(line for line in status if line.startswith("CapPrm:"))
    _require(int(permitted.split()[1], 16) == 0, "it has capabilities")
    _require(bool(os.statvfs("/").f_flag & os.ST_RDONLY), "the root file system is writable")
    _require(not any(map(os.path.exists, CREDENTIAL_FOLDERS)), "a service account token is mounted")


def _set_limits(limits: Limits) -> None:
    for kind, wanted in (
        (resource.RLIMIT_CORE, 0),
        (resource.RLIMIT_NICE, 0),
        (resource.RLIMIT_NOFILE, OPEN_FILES),
        (resource.RLIMIT_FSIZE, limits.scratchMiB * MIB),
        (resource.RLIMIT_NPROC, limits.processes * SANDBOXES_PER_NODE),
    ):
        hard = resource.getrlimit(kind)[1]
        value = wanted if hard == resource.RLIM_INFINITY else min(wanted, hard)
        resource.setrlimit(kind, (value, value))
    if limits.cores:
        shuffled = sorted(os.sched_getaffinity(0), key=lambda _core: os.urandom(4))
        os.sched_setaffinity(0, shuffled[: limits.cores])


def _install_filter(architecture: Architecture) -> None:
    instructions = seccomp.program(architecture)
    described = _Filter(len(instructions) // seccomp.INSTRUCTION.size, instructions)
    _prctl("forbid new privileges", PR_SET_NO_NEW_PRIVS, 1)
    _prctl("install the seccomp filter", PR_SET_SECCOMP, SECCOMP_MODE_FILTER, ctypes.addressof(described))


def _check_filter(architecture: Architecture) -> None:
    """None of these calls would send or change anything if it got through."""
    for name, *arguments in (
        ("socket", AF_INET, SOCK_STREAM),
        ("socket", AF_INET6, SOCK_DGRAM),
        ("socket", AF_UNIX, SOCK_STREAM),
        ("io_uring_setup",),
        ("unshare",),
    ):
        failure = _errno_of("syscall", architecture.numbers[name], *arguments)
        _require(failure in (errno.EPERM, errno.ENOSYS), f"the seccomp filter does not stop {name}")


def lock_down(limits: Limits) -> None:
    """Raises OSError unless every guard is in place. A thread started earlier would escape the filter."""
    machine = os.uname().machine
    if machine not in ARCHITECTURES or ctypes.sizeof(ctypes.c_void_p) != 8:
        raise OSError(f"there is no seccomp filter for this build of Python on {machine}")
    _check_surroundings()
    _set_limits(limits)
    # Closes /proc/1/mem, /proc/1/fd and /proc/1/environ to the script.
    _prctl("hide the launcher's memory", PR_SET_DUMPABLE, 0)
    _install_filter(ARCHITECTURES[machine])
    _check_filter(ARCHITECTURES[machine])
