"""Describes what a script raised, as the `error` of a result frame."""

from __future__ import annotations

import os
import sys
import traceback

from baton_errors import BatonError

_FOLDER = os.path.dirname(__file__) + "/"
_LONGEST_TEXT = 16_384


def _is_the_authors(filename: str, hidden: tuple[str, ...]) -> bool:
    return not filename.startswith((_FOLDER + "baton", "<frozen importlib", *hidden)) and "/asyncio/" not in filename


def _shortened(text: str, project: str | None) -> str:
    """Paths become those that the author knows."""
    return (text.replace(project + "/", "") if project and project != "/" else text).replace(_FOLDER, "")


def traceback_of(error: BaseException, project: str | None, hidden: tuple[str, ...] = ()) -> str:
    summary = traceback.TracebackException.from_exception(error)
    pending = [summary]
    while pending:
        each = pending.pop()
        each.stack[:] = [frame for frame in each.stack if _is_the_authors(frame.filename, hidden)]
        pending += filter(None, (each.__cause__, each.__context__, *(getattr(each, "exceptions", None) or ())))
    text = _shortened("".join(summary.format()), project)
    return text.replace("baton_child.", "baton.").replace("baton_errors.", "baton.")


def failure_of(error: BaseException, project: str | None) -> dict[str, object]:
    kind = type(error).__name__
    if isinstance(error, SystemExit):
        message = f"The script called sys.exit({error.code})" if isinstance(error.code, int) else str(error.code)
    elif isinstance(error, KeyError):  # Its text is only the key.
        message = f"{kind}: {error}"
    else:
        message = _shortened(str(error), project) or kind
    failure: dict[str, object] = {"type": kind, "message": message[:_LONGEST_TEXT]}
    failure["traceback"] = traceback_of(error, project)[-_LONGEST_TEXT:]
    if isinstance(error, BatonError):
        failure["reason"] = error.reason
        if "Traceback" not in str(failure["traceback"]):  # The runtime raised it, and no line of the script.
            del failure["traceback"]
    sdk = sys.modules.get("baton_child")
    if sdk and isinstance(error, sdk.ChildFailed) and error.root_cause:
        failure["cause"] = vars(error.root_cause)
    return failure
