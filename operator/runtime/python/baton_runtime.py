"""Runs the call in $BATON_CALL as two processes: the script, and a supervisor that reports how it ended.

The script can replace any signal handler, and its files are whole only once its interpreter has shut down. So only
another process can know whether it succeeded.
"""

from __future__ import annotations

import gc
import os

from baton_json import decode, read_call_file

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import NoReturn

_signal = __import__("_signal")  # The public module is slow to import.
# An image's STOPSIGNAL can have the kubelet send one of the last two.
_STOP_SIGNALS = (_signal.SIGTERM, _signal.SIGINT, _signal.SIGQUIT)


def start(pod_input: int | None = None) -> NoReturn:
    """`pod_input` is the standard input on which the call came."""
    call = decode(read_call_file("call.json"))
    if "worker" in call:
        from_supervisor, to_script = os.pipe()
    else:
        os.write(1, f"{call['frame']} received\n".encode())
    from_script, to_supervisor = os.pipe()
    # Spares the script's shutdown a search for garbage among all that is loaded so far.
    gc.freeze()
    # Held back until the supervisor listens for them.
    _signal.pthread_sigmask(_signal.SIG_BLOCK, _STOP_SIGNALS)
    script = os.fork()
    if script:
        os.close(to_supervisor)
        if "worker" in call:
            os.close(from_supervisor)
            from baton_worker import Worker

            os._exit(Worker(call, script, from_script, pod_input, to_script).run(_STOP_SIGNALS))
        from baton_supervisor import Supervisor

        os._exit(Supervisor(call["frame"], script, from_script, pod_input).run(_STOP_SIGNALS))
    os.close(from_script)
    if pod_input is not None:
        os.close(pod_input)
    _signal.signal(_signal.SIGTERM, _signal.SIG_DFL)
    _signal.pthread_sigmask(_signal.SIG_UNBLOCK, _STOP_SIGNALS)
    if "worker" in call:
        os.close(to_script)
        __import__("baton_worker_script").run(from_supervisor, to_supervisor)
    from baton_script import run

    run(call, to_supervisor)
