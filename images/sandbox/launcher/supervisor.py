"""Runs one call and ends every process that it started."""

from __future__ import annotations

import contextlib
import os
import select
import signal
import subprocess
import threading
import time

from limits import Limits, Stop
from output import Output
from protocol import Call, answer, error_frame, report_stopped, write_all
from stopping import STOPPED_EXIT_CODE
from watch import Watch

LOOK_SECONDS = 0.02
CHUNK_BYTES = 1 << 16
# The launcher must get the processor however busy the script keeps it.
SCRIPT_NICENESS = 10
# The kubelet allows a container at least two seconds, which leaves time to pass the last output on.
GRACE_SECONDS = 1


def _kill_script() -> None:
    """Reaches only this PID namespace, because the guards have checked that the launcher is its first process."""
    with contextlib.suppress(ProcessLookupError):
        os.kill(-1, signal.SIGKILL)


class Supervisor:
    """Starts the runtime at once, so that it is ready and waiting when the call arrives."""

    def __init__(self, limits: Limits, command: list[str], environment: dict[str, str]) -> None:
        self._limits = limits
        self._watch = Watch(limits)
        self._stop: Stop | None = None
        self._told_to_stop = False
        self._exit_code = 1
        self._exited = threading.Event()
        (stdin, self._input), (out, stdout), (err, stderr) = os.pipe(), os.pipe(), os.pipe()
        self._streams = {out: 1, err: 2}
        self._runtime = subprocess.Popen(
            command,
            env=environment,
            stdin=stdin,
            stdout=stdout,
            stderr=stderr,
            start_new_session=True,
            preexec_fn=self._prepare_runtime,
        )
        # The other runtimes pass a signal on to their processes, which must not get it twice.
        self._to_signal = -1 if os.path.basename(command[0]) == "node" else self._runtime.pid
        for descriptor in (stdin, stdout, stderr):
            os.close(descriptor)
        for descriptor in self._streams:
            os.set_blocking(descriptor, False)
        threading.Thread(target=self._reap, daemon=True).start()

    @staticmethod
    def _prepare_runtime() -> None:
        os.nice(SCRIPT_NICENESS)
        signal.pthread_sigmask(signal.SIG_SETMASK, [])

    def stop_gracefully(self, call: Call) -> None:
        """Gives the script's processes a moment to end. From here on their output counts, but no result."""
        self._told_to_stop = True
        report_stopped(call)
        with contextlib.suppress(ProcessLookupError):
            os.kill(self._to_signal, signal.SIGTERM)
        self._exited.wait(GRACE_SECONDS)
        _kill_script()

    def run(self, call: Call, results_file: str | None) -> int:
        seconds = call.timeout_seconds or self._limits.timeoutSeconds
        # On a thread of its own, so that limits hold while a slow reader blocks the output.
        threading.Thread(target=self._enforce, args=(seconds,), daemon=True).start()
        with contextlib.suppress(BrokenPipeError):
            write_all(self._input, call.line)
        os.close(self._input)
        output = Output(call.frame, self._limits.outputBytes)
        while not (self._exited.is_set() or output.stop or (output.result and not self._told_to_stop)):
            if not self._streams:
                self._exited.wait()
            self._relay(output, LOOK_SECONDS if self._streams else 0)
        # The result goes out only now, so nothing that the script started outlives its call.
        _kill_script()
        while not output.stop and self._relay(output, 0):
            pass
        output.flush()
        if self._told_to_stop:
            answer(b"", results_file, output.display)
            return STOPPED_EXIT_CODE
        stop = self._stop or output.stop or self._watch.kernel_kill()
        answer(error_frame(call.frame, stop) if stop else output.result, results_file, output.display)
        if stop or output.result:
            return int(bool(stop) or output.failed)
        return self._exit_code

    def _relay(self, output: Output, patience: float) -> bool:
        """Answers whether anything happened."""
        ready = select.select(list(self._streams), [], [], patience)[0]
        for descriptor in ready:
            with contextlib.suppress(BlockingIOError):
                chunk = os.read(descriptor, CHUNK_BYTES)
                if chunk:
                    output.take(self._streams[descriptor], chunk)
                else:
                    del self._streams[descriptor]
        return bool(ready)

    def _reap(self) -> None:
        """Collects orphans too, which would otherwise count as processes."""
        while True:
            process, status = os.wait()
            if process == self._runtime.pid:
                break
        code = os.waitstatus_to_exitcode(status)
        self._exit_code = code if code >= 0 else 128 - code
        with contextlib.suppress(ChildProcessError):
            while self._told_to_stop:
                os.wait()
        _kill_script()
        self._exited.set()

    def _enforce(self, seconds: float) -> None:
        deadline = time.monotonic() + seconds
        try:
            while not self._stop and not self._exited.wait(LOOK_SECONDS):
                late = time.monotonic() >= deadline
                self._stop = (
                    Stop("Timeout", f"the script ran for more than {seconds:g}s") if late else self._watch.excess()
                )
        except Exception as error:
            self._stop = Stop("SandboxUnavailable", f"the script could no longer be watched: {error!r}")
        _kill_script()
