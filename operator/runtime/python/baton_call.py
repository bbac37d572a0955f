"""Loads a script, calls its function, and says what came of it."""

from __future__ import annotations

import os
import sys

from baton_json import decode, encode, read_call_file

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any

    from baton_files import Files

_FOLDER = os.environ["BATON_CALL"] + "/"
_TAKES_ANY_KEYWORD = 0x08


class Call:
    """`about` is its call.json, and the values of `args` and `bag` are JSON text."""

    def __init__(
        self, about: dict[str, Any], args: dict[str, str], bag: dict[str, str], report: Callable[[str, str], None]
    ) -> None:
        self.about, self.args, self.bag, self.report = about, args, bag, report


def _arguments(main: Any, about: dict[str, Any], args: dict[str, Any], task: Callable[[], object]) -> Any:
    """The positional ones, and the keywords."""
    definition = getattr(main, "_baton_definition", None)
    name_of_main = about.get("bundle", {}).get("function", "main")
    function = main
    while hasattr(function, "__wrapped__"):
        function = function.__wrapped__
    if not hasattr(function, "__code__"):
        raise TypeError(f"The script must define a function named {name_of_main}: def {name_of_main}(<params>): ...")
    code = function.__code__
    names = code.co_varnames[: code.co_argcount + code.co_kwonlyargcount]
    defaults = dict(zip(reversed(names[: code.co_argcount]), reversed(function.__defaults__ or ())))
    defaults.update(function.__kwdefaults__ or {})
    if definition:
        args = __import__("baton_decorated").typed_arguments(definition, args)
    keywords = dict(args) if code.co_flags & _TAKES_ANY_KEYWORD else {}
    for name in names:
        if name not in about["params"] and (definition.is_task(name) if definition else name == "task"):
            keywords[name] = task()
        elif name in args or name in defaults or name in about["params"]:
            keywords[name] = args.get(name, defaults.get(name))
        else:
            among = f"among the params of service {about['service']}"
            raise TypeError(f'{name_of_main}() takes "{name}", which is not {among}')
    return [keywords.pop(name) for name in names[: code.co_posonlyargcount]], keywords


def _payload(main: Any, value: Any, returns: list[str], files: Files | None) -> str:
    if hasattr(main, "_baton_definition"):
        value = __import__("baton_decorated").named_results(main._baton_definition, value, returns)
    is_record = hasattr(type(value), "__dataclass_fields__")
    if is_record or (isinstance(value, tuple) and hasattr(value, "_fields")):
        value = __import__("baton_convert").by_name(value, returns)
    if files:
        value = files.results(value, returns)
    text = encode(value, "result", files.passed_on if files else None)
    return f'{{"{"tuple" if isinstance(value, tuple) else "value"}":{text}}}'


class Script:
    """It is loaded once, however many calls or items it serves."""

    def __init__(self) -> None:
        self.module = "script"
        self.is_loaded = False
        self.ran_out_of_memory = False
        #: Called once the script has loaded, before its function first runs.
        self.when_loaded: list[Callable[[], None]] = []
        #: Those of the last call. All items of a batch share them.
        self.files: Files | None = None
        self._main: Any = None
        self.project: str | None = None

    def _import(self, about: dict[str, Any]) -> Any:
        if "packages" in about:
            __import__("baton_packages").install(about)
        bundle = about.get("bundle")
        if not bundle:
            script = sys.modules["script"] = type(sys)("script")
            script.__file__ = path = _FOLDER + "script.py"
            exec(compile(read_call_file("script.py").encode(), path, "exec", dont_inherit=True), vars(script))
            return getattr(script, "main", None)
        from baton_bundle import import_main, unpack_project

        self.project = unpack_project(about)
        if "BATON_WORKSPACE" not in os.environ and not bundle.get("workingDir"):
            os.chdir(self.project)
        script = import_main(self.project, bundle["main"], bundle.get("roots", []))
        self.module = script.__name__
        return getattr(script, bundle.get("function", "main"), None)

    def _run(self, call: Call) -> str:
        about, tasks = call.about, []
        args = {name: decode(text) for name, text in call.args.items()}
        # Before the script is loaded, whose own `email.py` or `queue.py` would hide Python's.
        if "api" in about:
            __import__("baton_children")
        if "files" in about:
            files = self.files = self.files or __import__("baton_files").Files(about["files"])
            args = files.arguments(args, lazily="api" in about)
        if not self.is_loaded:
            self._main, self.is_loaded = self._import(about), True
            for listener in self.when_loaded:
                listener()

        def task() -> object:
            tasks.append(__import__("baton_task").Task(about, call.report, {**call.bag, **call.args}, self.files))
            return tasks[0]

        positional, keywords = _arguments(self._main, about, args, task)
        value = self._main(*positional, **keywords)
        value = __import__("asyncio").run(value) if type(value).__name__ == "coroutine" else value
        if not about["returns"] or (value is None and tasks and tasks[0]._handed_over):
            return "{}"
        return _payload(self._main, value, about["returns"], self.files)

    def _failure(self, error: BaseException) -> dict[str, Any]:
        # A project's `token.py`, say, must not hide the module that `traceback` needs.
        paths = sys.path
        sys.path = [path for path in paths if path and not path.startswith(self.project or "\0")]
        try:
            return dict(__import__("baton_failure").failure_of(error, self.project))
        finally:
            sys.path = paths

    def outcome(self, call: Call) -> tuple[str, int]:
        """The result's payload and the exit code."""
        try:
            return self._run(call), 0
        except BaseException as error:
            code = error.code if isinstance(error, SystemExit) else 1
            if code is None or code == 0:
                return "{}", 0
            self.ran_out_of_memory |= isinstance(error, MemoryError)
            failure = self._failure(error)
            shown = failure.get("traceback", f"baton: {failure['message']}\n")
            if isinstance(error, SystemExit):  # Python prints only its text, if it has one.
                shown = "" if isinstance(code, int) else f"{code}\n"
            os.write(2, shown.encode(errors="replace"))
            failure["exitCode"] = exit_code = (isinstance(code, int) and code % 256) or 1
            return encode({"error": failure}, "error"), exit_code
