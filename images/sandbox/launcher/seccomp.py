"""The system call filter, as a classic BPF program."""

from __future__ import annotations

import errno
import struct

from syscalls import FIRST_SHARED, Architecture

NETWORK = "socket connect bind listen accept accept4"
NAMESPACES = "unshare setns mount umount2 pivot_root chroot open_by_handle_at"
OTHER_PROCESSES = "ptrace process_vm_readv process_vm_writev kcmp"
SCHEDULING = "sched_setaffinity sched_setattr sched_setparam sched_setscheduler ioprio_set"
UNMETERED_MEMORY = "memfd_create shmget semget msgget mq_open vmsplice io_setup"
KERNEL_SURFACE = "bpf perf_event_open userfaultfd add_key request_key keyctl syslog personality fanotify_init"
REFUSED = " ".join([NETWORK, NAMESPACES, OTHER_PROCESSES, SCHEDULING, UNMETERED_MEMORY, KERNEL_SURFACE]).split()

# Other recent calls seem not to exist, so libraries fall back. That covers io_uring, clone3 (whose flags a filter
# cannot read), the new mount calls, whatever kernels add later, and x32, whose numbers have a high bit set.
RECENT_AND_HARMLESS = "pidfd_send_signal pidfd_open close_range openat2 faccessat2 epoll_pwait2 futex_waitv"

NEW_NAMESPACE_FLAGS = 0x7E020000
AF_UNIX, SOCK_STREAM, SOCKET_TYPE_MASK = 1, 1, 0xF
EVERY_BIT = 0xFFFFFFFF

# Calls allowed only when each (argument, mask, value) holds. The kernel reads only the low half of these arguments.
CONDITIONAL = {
    "clone": [(0, NEW_NAMESPACE_FLAGS, 0)],
    # A datagram pair could be pointed at another address; a stream pair cannot.
    "socketpair": [(0, EVERY_BIT, AF_UNIX), (1, SOCKET_TYPE_MASK, SOCK_STREAM)],
    # Only on oneself: the launcher has the same user.
    "prlimit64": [(0, EVERY_BIT, 0)],
    "setpriority": [(0, EVERY_BIT, 0), (1, EVERY_BIT, 0)],
}

LOAD, AND, IF_EQUAL, IF_AT_LEAST, RETURN = 0x20, 0x54, 0x15, 0x35, 0x06
ALLOW, FAIL_WITH, KILL = 0x7FFF0000, 0x00050000, 0x80000000
NUMBER_OFFSET, ARCHITECTURE_OFFSET, ARGUMENTS_OFFSET = 0, 4, 16
INSTRUCTION = struct.Struct("HBBI")


def _step(code: int, operand: int, skip_if_true: int = 0, skip_if_false: int = 0) -> bytes:
    return INSTRUCTION.pack(code, skip_if_true, skip_if_false, operand)


def _on_call(number: int, body: list[bytes]) -> list[bytes]:
    return [_step(IF_EQUAL, number, skip_if_false=len(body)), *body]


def _allow_if(conditions: list[tuple[int, int, int]]) -> list[bytes]:
    steps = []
    for argument, mask, value in conditions:
        steps += [_step(LOAD, ARGUMENTS_OFFSET + 8 * argument), _step(AND, mask)]
        steps += [_step(IF_EQUAL, value, skip_if_true=1), _step(RETURN, FAIL_WITH | errno.EPERM)]
    return [*steps, _step(RETURN, ALLOW)]


def program(architecture: Architecture) -> bytes:
    numbers = architecture.numbers
    # The 32-bit entry points number their calls differently, so they are closed outright.
    steps = [_step(LOAD, ARCHITECTURE_OFFSET), _step(IF_EQUAL, architecture.audit, skip_if_true=1), _step(RETURN, KILL)]
    steps.append(_step(LOAD, NUMBER_OFFSET))
    for name in REFUSED:
        steps += _on_call(numbers[name], [_step(RETURN, FAIL_WITH | errno.EPERM)])
    # It can reserve disk behind the termination message, past the limit on a file's size.
    steps += _on_call(numbers["fallocate"], [_step(RETURN, FAIL_WITH | errno.EOPNOTSUPP)])
    for name, conditions in CONDITIONAL.items():
        steps += _on_call(numbers[name], _allow_if(conditions))
    for name in RECENT_AND_HARMLESS.split():
        steps += _on_call(numbers[name], [_step(RETURN, ALLOW)])
    steps += [_step(IF_AT_LEAST, FIRST_SHARED, skip_if_false=1), _step(RETURN, FAIL_WITH | errno.ENOSYS)]
    return b"".join([*steps, _step(RETURN, ALLOW)])
