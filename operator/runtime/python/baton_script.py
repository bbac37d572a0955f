"""The script's process: calls `main`, tells the supervisor what came of it, and shuts the interpreter down."""

from __future__ import annotations

import _thread
import io
import os
import sys

from baton_json import encode, read_call_file, read_values

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any, NoReturn

_FOLDER = os.environ["BATON_CALL"] + "/"
_TAKES_ANY_KEYWORD = 0x08


def _load_main() -> Any:
    script = sys.modules["script"] = type(sys)("script")
    script.__file__ = path = _FOLDER + "script.py"
    exec(compile(read_call_file("script.py").encode(), path, "exec", dont_inherit=True), vars(script))
    return getattr(script, "main", None)


def _call_main(main: Any, call: dict[str, Any], display: Callable[[str], None]) -> object:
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
            keywords[name] = __import__("baton").Task(call, display)
        elif name in args or name in defaults or name in call["params"]:
            keywords[name] = args.get(name, defaults.get(name))
        else:
            raise TypeError(f'main() takes "{name}", which is not among the params of service {call["service"]}')
    positional = [keywords.pop(name) for name in names[: code.co_posonlyargcount]]
    value = main(*positional, **keywords)
    return __import__("asyncio").run(value) if type(value).__name__ == "coroutine" else value


def _returned(value: Any, returns: list[str]) -> str:
    if not returns:
        return "{}"
    is_record = hasattr(type(value), "__dataclass_fields__")
    if is_record or (isinstance(value, tuple) and hasattr(value, "_fields")):
        value = __import__("baton_convert").by_name(value, returns)
    return f'{{"{"tuple" if isinstance(value, tuple) else "value"}":{encode(value, "result")}}}'


def _outcome(call: dict[str, Any], display: Callable[[str], None]) -> tuple[str, int]:
    """The result's payload and the exit code."""
    try:
        return _returned(_call_main(_load_main(), call, display), call["returns"]), 0
    except BaseException as error:
        code = error.code if isinstance(error, SystemExit) else 1
        if code is None or code == 0:
            return "{}", 0
        failure = __import__("baton_failure").failure_of(error)
        shown = failure["traceback"]
        if isinstance(error, SystemExit):  # Python prints only its text, if it has one.
            shown = "" if isinstance(code, int) else f"{code}\n"
        os.write(2, shown.encode(errors="replace"))
        failure["exitCode"] = exit_code = (isinstance(code, int) and code % 256) or 1
        return encode({"error": failure}, "error"), exit_code


def _leave_strays() -> None:
    """Python would wait for every thread and `multiprocessing` child before it shuts down."""
    if "threading" in sys.modules:
        vars(sys.modules["threading"])["_shutdown"] = lambda: None
    # A thread keeps the script's globals alive, and so its files open. But Python empties any module that outlives
    # `sys.modules`, newest first, so the script goes to the end: its files close while `gzip`, say, still works.
    if _thread._count() and "script" in sys.modules:
        sys.modules["script"] = vars(sys)["_baton_script"] = sys.modules.pop("script")
    children: set[Any] = getattr(sys.modules.get("multiprocessing.process"), "_children", set())
    children -= {child for child in children if not child.daemon}


def run(call: dict[str, Any], to_supervisor: int) -> NoReturn:
    process, lock = os.getpid(), _thread.allocate_lock()

    def send(kind: str, payload: str) -> None:
        with lock, open(to_supervisor, "wb", closefd=False) as pipe:
            pipe.write(f"{kind} {payload}\n".encode(errors="backslashreplace"))

    if hasattr(sys, "set_int_max_str_digits"):
        sys.set_int_max_str_digits(0)
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(encoding="utf-8", errors="backslashreplace")
    payload, code = _outcome(call, lambda html: send("display", encode(html, "html")))
    if os.getpid() == process:  # A forked copy does not speak for the call.
        send("result", payload)
    _leave_strays()
    sys.exit(code)
