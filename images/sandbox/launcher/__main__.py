"""Runs a script's runtime under guard: launcher LIMITS_JSON COMMAND...

docs/sandbox.md says what it promises, and docs/pod-protocol.md what it speaks.
"""

from __future__ import annotations

import json
import os
import signal
import sys

from guards import lock_down
from limits import Limits, Stop
from protocol import answer, error_frame, receive_call
from stopping import StopRequests
from supervisor import Supervisor

SCRIPT_VARIABLE = "BATON_ENV_"
SCRATCH = "/tmp"


def script_environment() -> dict[str, str]:
    """Only what the operator set, so nothing that the cluster injects reaches the script."""
    given = {
        name[len(SCRIPT_VARIABLE) :]: value for name, value in os.environ.items() if name.startswith(SCRIPT_VARIABLE)
    }
    return {"PATH": os.environ["PATH"], "LANG": "C.UTF-8", **given, "HOME": SCRATCH, "TMPDIR": SCRATCH}


def main() -> int:
    limits = Limits(**json.loads(sys.argv[1]))
    environment = script_environment()
    call_folder = environment.get("BATON_CALL")
    results_file = environment.get("BATON_RESULTS_FILE")
    environment["BATON_RESULTS_FILE"] = os.devnull
    # Left alone, V8 would abort at a heap size of its own choosing, before the memory limit is reached.
    environment.setdefault("NODE_OPTIONS", f"--max-old-space-size={limits.memoryMiB}")
    signal.signal(signal.SIGINT, signal.SIG_DFL)
    stop_requests = StopRequests()
    try:
        os.chdir(SCRATCH)
        lock_down(limits)
        supervisor = Supervisor(limits, sys.argv[2:], environment)
    except OSError as error:
        refusal = Stop("SandboxUnavailable", f"the sandbox could not be set up, so the script was not run: {error}")
        print(refusal.message, file=sys.stderr, flush=True)
        stop_requests.listen()
        answer(error_frame(receive_call(call_folder).frame, refusal), results_file)
        return 1
    stop_requests.listen()
    call = receive_call(call_folder)
    stop_requests.action = lambda: supervisor.stop_gracefully(call)
    return supervisor.run(call, results_file)


# The supervisor's threads must not hold up the exit.
os._exit(main())
