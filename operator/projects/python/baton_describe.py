"""Runs as `python3 baton_describe.py REQUEST`: loads a project's file, and writes its services to a file as JSON."""

from __future__ import annotations

import inspect
import json
import os
import sys
import sysconfig
from importlib.machinery import SourceFileLoader
from types import ModuleType
from typing import Any

_REQUEST = json.loads(sys.argv.pop())
_ROOT: str = _REQUEST["root"]
sys.dont_write_bytecode = True
sys.path.insert(0, _REQUEST["runtime"])

# All before the project, whose own modules may have the names of those that these import.
import baton_service  # noqa: E402
from baton_bundle import import_main  # noqa: E402
from baton_failure import traceback_of  # noqa: E402
from baton_manifest import Mistake, describe_service  # noqa: E402

_INSTALLED = ("site-packages", "dist-packages")
_OURS = tuple(os.path.join(folder, "") for folder in (_REQUEST["runtime"], os.path.dirname(__file__)))
_STANDARD = tuple(os.path.join(sysconfig.get_path(name), "") for name in ("stdlib", "platstdlib"))


def _origin(path: str) -> str:
    if _REQUEST["packages"] and path.startswith(_REQUEST["packages"]):
        return "packages"
    if any(part in _INSTALLED for part in path.split(os.sep)):
        return "installed"
    if path.startswith(_OURS + _STANDARD):
        return "standard"
    return "own" if path.startswith(os.path.join(_ROOT, "")) else "outside"


def _file_of(module: object) -> str | None:
    # Not by getattr, which makes a lazy module load.
    path = inspect.getattr_static(module, "__file__", None)
    return os.path.abspath(path) if isinstance(path, str) and os.path.isfile(path) else None


def _compile_packages_only() -> None:
    """Packages load much faster the second time, and the author's folder stays as it was."""
    write = SourceFileLoader.set_data

    def set_data(loader: SourceFileLoader, path: str, data: bytes, **options: Any) -> None:
        if _origin(path) == "packages":
            write(loader, path, data, **options)

    SourceFileLoader.set_data = set_data  # type: ignore[method-assign,assignment]
    sys.dont_write_bytecode = False


def _exported(module: ModuleType) -> dict[object, str]:
    """The name under which a module has each of its services."""
    names: dict[object, str] = {}
    for name, value in vars(module).items():
        definition = inspect.getattr_static(value, "_baton_definition", None)
        if isinstance(definition, baton_service.Definition):
            names.setdefault(definition, name)
    return names


def _services(main: ModuleType) -> list[dict[str, object]]:
    own = [main, *(each for each in list(sys.modules.values()) if _origin(_file_of(each) or _OURS[0]) == "own")]
    exports = {module: _exported(module) for module in own}
    services: dict[str, dict[str, Any]] = {}
    for definition in baton_service.defined:
        code = definition.function.__code__
        place = {"file": code.co_filename, "line": code.co_firstlineno}
        homes = [module for module in exports if definition in exports[module]]
        home = next((module for module in homes if module.__name__ == definition.module), homes[0] if homes else None)
        earlier = services.get(definition.name)
        try:
            if not home and _origin(code.co_filename) != "own":
                continue
            if not home:
                raise Mistake("a pod must find it at the top of a module, under a name that nothing else takes")
            # A plugin may import the service that it replaces.
            if earlier and (home is not main or earlier["main"] is None):
                first = f"{os.path.relpath(earlier['place']['file'], _ROOT)}:{earlier['place']['line']}"
                raise Mistake(f"there is another service of this name at {first}; give one of them name=")
            service = describe_service(definition)
        except Mistake as mistake:
            return [{"name": str(definition.name), "place": place, "mistake": str(mistake)}]
        found = {"function": exports[home][definition], "main": None if home is main else _file_of(home)}
        services[definition.name] = {"name": str(definition.name), "place": place, "service": service, **found}
    return list(services.values())


def _describe() -> dict[str, object]:
    _compile_packages_only()
    sys.path[1:2] = filter(None, [_REQUEST["packages"]])
    sys.argv[0] = os.path.join(_ROOT, _REQUEST["main"])
    try:
        main = import_main(_ROOT, _REQUEST["main"], _REQUEST["roots"])
        services = _services(main)
    except BaseException as error:
        return {"traceback": traceback_of(error, _REQUEST["cwd"], hidden=_OURS)}
    files = {name: path for name, module in list(sys.modules.items()) if (path := _file_of(module))}
    modules = {name: {"file": path, "origin": _origin(path)} for name, path in files.items()}
    return {"description": inspect.cleandoc(main.__doc__ or ""), "services": services, "modules": modules}


if __name__ == "__main__":
    with open(_REQUEST["answer"], "w", encoding="utf-8") as answer:
        json.dump(_describe(), answer)
    # The project's threads and exit handlers are not waited for.
    os._exit(0)
