"""Runs the call in $BATON_CALL, reports how it ended and exits."""

from __future__ import annotations

import io
import os
import sys

from baton_frames import Frames
from baton_json import decode, encode, read_call_file, read_values

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any, NoReturn

_FOLDER = os.environ["BATON_CALL"] + "/"
_TAKES_ANY_KEYWORD = 0x08
_LONGEST_TEXT = 16_384


def _load_main() -> Any:
    script = sys.modules["script"] = type(sys)("script")
    script.__file__ = path = _FOLDER + "script.py"
    exec(compile(read_call_file("script.py").encode(), path, "exec", dont_inherit=True), vars(script))
    return getattr(script, "main", None)


def _call_main(main: Any, call: dict[str, Any], frames: Frames) -> object:
    function = main
    while hasattr(function, "__wrapped__"):
        function = function.__wrapped__
    if not hasattr(function, "__code__"):
        raise TypeError("The script must define a function named main: def main(<params>): ...")
    code = function.__code__
    names = code.co_varnames[: code.co_argcount + code.co_kwonlyargcount]
    defaults = dict(zip(reversed(names[: code.co_argcount]), reversed(function.__defaults__ or ())))
    defaults.update(function.__kwdefaults__ or {})
    args = read_values("args")
    keywords = dict(args) if code.co_flags & _TAKES_ANY_KEYWORD else {}
    for name in names:
        if name == "task" and name not in call["params"]:
            keywords[name] = __import__("baton").Task(call, frames)
        elif name in args or name in defaults or name in call["params"]:
            keywords[name] = args.get(name, defaults.get(name))
        else:
            raise TypeError(f'main() takes "{name}", which is not among the params of service {call["service"]}')
    positional = [keywords.pop(name) for name in names[: code.co_posonlyargcount]]
    value = main(*positional, **keywords)
    return __import__("asyncio").run(value) if type(value).__name__ == "coroutine" else value


def _is_the_authors(filename: str) -> bool:
    return not filename.startswith((_FOLDER + "baton", "<frozen importlib")) and "/asyncio/" not in filename


def _traceback_of(error: BaseException) -> str:
    import traceback

    summary = traceback.TracebackException.from_exception(error)
    pending = [summary]
    while pending:
        each = pending.pop()
        each.stack[:] = [frame for frame in each.stack if _is_the_authors(frame.filename)]
        pending += filter(None, (each.__cause__, each.__context__, *(getattr(each, "exceptions", None) or ())))
    text = "".join(summary.format()).replace(_FOLDER, "")
    return text.replace("baton_child.", "baton.").replace("baton_errors.", "baton.")


def _failure_of(error: BaseException) -> dict[str, object]:
    kind = type(error).__name__
    if isinstance(error, SystemExit):
        message = f"The script called sys.exit({error.code})" if isinstance(error.code, int) else str(error.code)
    elif isinstance(error, KeyError):  # Its text is only the key.
        message = f"{kind}: {error}"
    else:
        message = str(error).replace(_FOLDER, "") or kind
    failure: dict[str, object] = {"type": kind, "message": message[:_LONGEST_TEXT]}
    failure["traceback"] = _traceback_of(error)[-_LONGEST_TEXT:]
    sdk = sys.modules.get("baton_child")
    if sdk and isinstance(error, sdk.BatonError):
        failure["reason"] = error.reason
    if sdk and isinstance(error, sdk.ChildFailed) and error.root_cause:
        failure["cause"] = vars(error.root_cause)
    return failure


def _outcome(call: dict[str, Any], frames: Frames) -> tuple[str, int]:
    """The result's payload and the exit code."""
    try:
        value = _call_main(_load_main(), call, frames)
        key = "tuple" if isinstance(value, tuple) else "value"
        return "{}" if value is None else f'{{"{key}":{encode(value, "result")}}}', 0
    except BaseException as error:
        code = error.code if isinstance(error, SystemExit) else 1
        if code is None or code == 0:
            return "{}", 0
        failure = _failure_of(error)
        _flush()
        os.write(2, str(failure["traceback"]).encode(errors="replace"))
        return encode({"error": failure}, "error"), (isinstance(code, int) and code % 256) or 1


def _flush() -> None:
    """The process ends without Python's own clean-up, which would wait for every thread."""
    script_globals = vars(sys.modules["script"]).values()
    for stream in (sys.stdout, sys.stderr, *script_globals):
        try:
            if isinstance(stream, io.IOBase):
                stream.flush()
        except (OSError, ValueError):
            continue


def start() -> NoReturn:
    call = decode(read_call_file("call.json"))
    frames = Frames(call["frame"])
    process = os.getpid()
    if hasattr(sys, "set_int_max_str_digits"):
        sys.set_int_max_str_digits(0)
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(encoding="utf-8", errors="backslashreplace")
    payload, code = _outcome(call, frames)
    _flush()
    if os.getpid() == process:  # A forked copy does not speak for the call.
        frames.result(payload)
    os._exit(code)
