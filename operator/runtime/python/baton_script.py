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

    from baton_files import Files

_FOLDER = os.environ["BATON_CALL"] + "/"
_TAKES_ANY_KEYWORD = 0x08


class _Script:
    def __init__(self, call: dict[str, Any], display: Callable[[str], None]) -> None:
        self._call, self._display = call, display
        self._task: Any = None
        self.module = "script"
        #: Where its bundle is unpacked.
        self.project: str | None = None

    def _load(self) -> Any:
        if "packages" in self._call:
            __import__("baton_packages").install(self._call)
        bundle = self._call.get("bundle")
        if not bundle:
            script = sys.modules["script"] = type(sys)("script")
            script.__file__ = path = _FOLDER + "script.py"
            exec(compile(read_call_file("script.py").encode(), path, "exec", dont_inherit=True), vars(script))
            return getattr(script, "main", None)
        from baton_bundle import import_main, unpack_project

        self.project = unpack_project(self._call)
        if "BATON_WORKSPACE" not in os.environ and not bundle.get("workingDir"):
            os.chdir(self.project)
        script = import_main(self.project, bundle["main"], bundle.get("roots", []))
        self.module = script.__name__
        return getattr(script, bundle.get("function", "main"), None)

    def _invoke(self, main: Any, args: dict[str, Any], files: Files | None) -> object:
        call, definition = self._call, getattr(main, "_baton_definition", None)
        name_of_main = call.get("bundle", {}).get("function", "main")
        function = main
        while hasattr(function, "__wrapped__"):
            function = function.__wrapped__
        if not hasattr(function, "__code__"):
            raise TypeError(
                f"The script must define a function named {name_of_main}: def {name_of_main}(<params>): ..."
            )
        code = function.__code__
        names = code.co_varnames[: code.co_argcount + code.co_kwonlyargcount]
        defaults = dict(zip(reversed(names[: code.co_argcount]), reversed(function.__defaults__ or ())))
        defaults.update(function.__kwdefaults__ or {})
        if definition:
            args = __import__("baton_decorated").typed_arguments(definition, args)
        keywords = dict(args) if code.co_flags & _TAKES_ANY_KEYWORD else {}
        for name in names:
            if name not in call["params"] and (definition.is_task(name) if definition else name == "task"):
                keywords[name] = self._task = __import__("baton_task").Task(call, self._display, files)
            elif name in args or name in defaults or name in call["params"]:
                keywords[name] = args.get(name, defaults.get(name))
            else:
                among = f"among the params of service {call['service']}"
                raise TypeError(f'{name_of_main}() takes "{name}", which is not {among}')
        positional = [keywords.pop(name) for name in names[: code.co_posonlyargcount]]
        value = main(*positional, **keywords)
        return __import__("asyncio").run(value) if type(value).__name__ == "coroutine" else value

    def run(self) -> str:
        """The result's payload."""
        call, returns, args = self._call, self._call["returns"], read_values("args")
        # Before the script is loaded, whose own `email.py` or `queue.py` would hide Python's.
        files: Files | None = __import__("baton_files").Files(call["files"]) if "files" in call else None
        if files:
            args = files.arguments(args, lazily="api" in call)
        if "api" in call:
            __import__("baton_children")
        main = self._load()
        value: Any = self._invoke(main, args, files)
        if not returns or (value is None and self._task and self._task._handed_over):
            return "{}"
        if hasattr(main, "_baton_definition"):
            value = __import__("baton_decorated").named_results(main._baton_definition, value, returns)
        is_record = hasattr(type(value), "__dataclass_fields__")
        if is_record or (isinstance(value, tuple) and hasattr(value, "_fields")):
            value = __import__("baton_convert").by_name(value, returns)
        if files:
            value = files.results(value, returns)
        text = encode(value, "result", files.passed_on if files else None)
        return f'{{"{"tuple" if isinstance(value, tuple) else "value"}":{text}}}'


def _outcome(script: _Script) -> tuple[str, int]:
    """The result's payload and the exit code."""
    try:
        return script.run(), 0
    except BaseException as error:
        code = error.code if isinstance(error, SystemExit) else 1
        if code is None or code == 0:
            return "{}", 0
        # A project's `token.py`, say, must not hide the module that `traceback` needs.
        sys.path[:] = [path for path in sys.path if path and not path.startswith(script.project or "\0")]
        failure = __import__("baton_failure").failure_of(error, script.project)
        shown = failure.get("traceback", f"baton: {error}\n")
        if isinstance(error, SystemExit):  # Python prints only its text, if it has one.
            shown = "" if isinstance(code, int) else f"{code}\n"
        os.write(2, shown.encode(errors="replace"))
        failure["exitCode"] = exit_code = (isinstance(code, int) and code % 256) or 1
        return encode({"error": failure}, "error"), exit_code


def _leave_strays(module: str) -> None:
    """Python would wait for every thread and `multiprocessing` child before it shuts down."""
    if "threading" in sys.modules:
        vars(sys.modules["threading"])["_shutdown"] = lambda: None
    # A thread keeps the script's globals alive, and so its files open. But Python empties any module that outlives
    # `sys.modules`, newest first, so the script goes to the end: its files close while `gzip`, say, still works.
    if _thread._count() and module in sys.modules:
        sys.modules[module] = vars(sys)["_baton_script"] = sys.modules.pop(module)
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
    script = _Script(call, lambda html: send("display", encode(html, "html")))
    payload, code = _outcome(script)
    if os.getpid() == process:  # A forked copy does not speak for the call.
        send("result", payload)
    _leave_strays(script.module)
    sys.exit(code)
