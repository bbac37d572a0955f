"""Room on the pod's disk for files and code."""

from __future__ import annotations

import errno
import os

from baton_errors import BatonError


def new_folder() -> str:
    """Not in the call's own folder, which is in memory or read-only."""
    refusal = None
    for parent in filter(None, (*map(os.environ.get, ("BATON_FILES", "TMPDIR")), "/tmp", os.environ.get("HOME"))):
        # The dot keeps it from a script's `rm -rf /tmp/*`.
        folder = os.path.realpath(f"{parent}/.baton-{os.urandom(6).hex()}")
        try:
            os.mkdir(folder)
        except OSError as error:
            raise_if_full(error, "the call's files")
            refusal = error
        else:
            return folder
    raise BatonError("DiskFull", f"None of $BATON_FILES, $TMPDIR, /tmp and $HOME is writable: {refusal}")


def raise_if_full(error: OSError, what: str) -> None:
    if error.errno in (errno.ENOSPC, errno.EDQUOT):
        raise BatonError("DiskFull", f"There is no room for {what}: {error.strerror}") from None
