"""A decorated function as a service of a manifest."""

from __future__ import annotations

import difflib
import enum
import inspect
import json
import pathlib
from collections.abc import Mapping
from typing import Any

from baton_annotations import RECORDS, Hint
from baton_docstring import parse
from baton_json import encode
from baton_service import Definition
from baton_source import Source
from baton_steps import written

Json = dict[str, Any]

_TYPES = {
    **{kind: kind for kind in ("string", "integer", "number", "boolean", "file")},
    **dict.fromkeys(("date", "datetime", "time", "decimal", "text"), "string"),
    **dict.fromkeys(("list", "tuple"), "array"),
    **dict.fromkeys(("mapping", "dataclass", "typed dict", "model"), "object"),
}
_TYPES_OF_VALUES = {str: "string", int: "integer", float: "number", bool: "boolean", list: "array", dict: "object"}
_DAY = r"^\d{4}-\d{2}-\d{2}"
_PATTERNS = {"date": _DAY + "$", "datetime": _DAY}
_SHORT_FORMS = {"retry": "limit", "cache": "maxAge", "semaphore": "name", "warm": "pods", "reuse": "pods"}
_SCRIPT_FIELDS = {"image": "image", "working_dir": "workingDir", "packages": "packages"}
_SERVICE_FIELDS = ("description", "children", "sandbox", "timeout", "display", "env", "resources", "pod", *_SHORT_FORMS)
_OPTIONS = ("name", "returns", "params", "results", *_SCRIPT_FIELDS, *_SERVICE_FIELDS)
_LONGEST_HELP = 4096


class Mistake(Exception):
    """In how a function is decorated or annotated."""


def _json(value: object, name: str) -> Any:
    try:
        return json.loads(encode(value, name))
    except TypeError as error:
        raise Mistake(str(error)) from None


def _parts(hint: Hint) -> list[Hint]:
    if hint.kind in RECORDS:
        return list(hint.fields().values())
    has_parts = hint.kind in ("list", "tuple", "mapping", "union")
    return [hint.arg(index) for index, arg in enumerate(hint.args) if arg is not ...] if has_parts else []


def _check(hint: Hint, what: str, seen: list[object], *, may_be_file: bool = True, is_result: bool = False) -> None:
    if hint.kind == "file" and not may_be_file:
        raise Mistake(f"{what} has a File within it. A File must be a param or result of its own, or in a list that is")
    # A result of another class may yet be one that converts, as a numpy array does.
    if hint.kind == "other" and not is_result:
        name = getattr(hint.cls, "__name__", hint.cls)
        raise Mistake(f"{what} needs a {name}, which JSON cannot hold. Pass it in a File, or as a dataclass or dict")
    if (hint.cls, hint.args) not in seen:
        for part in _parts(hint):
            is_item = hint.kind == "list" and not seen
            _check(part, what, [*seen, (hint.cls, hint.args)], may_be_file=is_item, is_result=is_result)


def _type_of(hint: Hint) -> Json:
    if hint.kind in ("enum", "literal"):
        values = _json(list(hint.cls if hint.kind == "enum" else hint.args), "a choice")
        types = {_TYPES_OF_VALUES.get(type(value)) for value in values}
        members_combine = hint.kind == "enum" and issubclass(hint.cls, enum.Flag)
        return {"type": types.pop() if len(types) == 1 else None, "enum": None if members_combine else values}
    if hint.kind == "union" and {part.kind for part in _parts(hint)} == {"integer", "number"}:
        return {"type": "number"}
    if hint.kind == "model" and getattr(hint.cls, "__pydantic_root_model__", False):
        return {}
    item = hint.arg(0) if hint.kind == "list" else None
    items = item and (item.kind == "file" or not item.optional) and _type_of(item).get("type")
    return {"type": _TYPES.get(hint.kind), "items": items or None, "pattern": _PATTERNS.get(hint.kind)}


def _is_path(hint: Hint) -> bool:
    return hint.kind == "text" and issubclass(hint.cls, pathlib.Path)


def _present(fields: Json) -> Json:
    return {name: value for name, value in fields.items() if value is not None}


class _Describer:
    def __init__(self, definition: Definition) -> None:
        self._definition, self._function, self._options = definition, definition.function, definition.options
        self._source, self._help = Source(self._function), parse(self._function.__doc__)

    def _hint(self, name: str) -> Hint | None:
        annotations = self._function.__annotations__
        return Hint(annotations[name], self._function.__globals__) if name in annotations else None

    def _param(self, name: str) -> Json:
        hint, defaults = self._hint(name), self._definition.defaults
        if hint:
            _check(hint, f'the param "{name}"', [])
        default, is_constant = defaults.get(name), name in defaults and self._source.has_constant_default(name)
        # Without an annotation, `rate=1` may well be given 1.5.
        guess = "number" if type(default) is int else _TYPES_OF_VALUES.get(type(default))
        param: Json = _type_of(hint) if hint else {"type": guess if is_constant else None}
        if hint and hint.kind in ("model", "dataclass", "file"):
            is_constant = False
        param["description"] = (hint and hint.help) or self._help.params.get(name) or None
        if is_constant:
            param["default"] = _json(written(default), f'the default of "{name}"')
        if (hint and hint.optional) or (name in defaults and param.get("default") is None):
            param["optional"] = True
        return _present(param)

    def _params(self) -> Json:
        if self._function.__code__.co_flags & inspect.CO_VARARGS:
            raise Mistake("arguments go by name, so it cannot take *args; take a list")
        params = {name: self._param(name) for name in self._definition.names if not self._definition.is_task(name)}
        if self._definition.takes_any:
            params["*"] = {}
        return self._refined(params, "params")

    def _refined(self, declared: Json, option: str) -> Json:
        more = _json(self._options.get(option, {}), option)
        if not isinstance(more, dict) or not all(isinstance(fields, dict) for fields in more.values()):
            raise Mistake(f'{option} is written as in a manifest: {option}={{"NAME": {{"description": "..."}}}}')
        for name in more:
            if name not in declared and "*" not in declared:
                raise Mistake(f'{option} has "{name}", but its {option} are {", ".join(declared) or "none"}')
        return {name: {**declared.get(name, {}), **more.get(name, {})} for name in {**declared, **more}}

    def _result_hints(self) -> Mapping[str, Hint | None]:
        hint, returns = self._hint("return"), self._options.get("returns")
        fields = hint.fields() if hint and hint.kind in RECORDS else None
        if returns is None:
            gives_nothing = hint.kind == "none" if hint else not self._source.returns_a_value()
            return {} if gives_nothing else fields or {self._function.__name__: hint}
        names = [returns] if isinstance(returns, str) else returns
        if not isinstance(names, (list, tuple)) or not all(isinstance(name, str) for name in names):
            raise Mistake("returns is a name, or a list of names")
        if len(set(names)) < len(names):
            raise Mistake("returns has a name twice")
        if len(names) < 2 or not hint:
            return dict.fromkeys(names, hint if hint and hint.kind != "none" else None)
        if fields and set(fields) == set(names):
            return {name: fields[name] for name in names}
        if hint.kind in ("tuple", "named tuple"):
            if len(_parts(hint)) != len(names):
                raise Mistake(f"returns has {len(names)} names, but it returns {len(_parts(hint))} values")
            return dict(zip(names, _parts(hint)))
        if fields and "*" not in names:
            raise Mistake(f"returns must name the fields of {hint.cls.__name__}: {', '.join(fields)}")
        is_uniform = hint.kind == "mapping" or hint.cls is tuple
        return dict.fromkeys(names, hint.arg(hint.kind == "mapping") if is_uniform else None)

    def _results(self) -> Json:
        hints = self._result_hints()
        about = (self._help.returns if len(hints) == 1 else None) or None
        results: Json = {name: _present({"description": about}) for name in hints}
        for name, hint in hints.items():
            if hint:
                _check(hint, f'the result "{name}"', [], is_result=True)
                if _is_path(hint.arg(0) if hint.kind == "list" else hint):
                    advice = "write File to send its content, or str to send only its name"
                    raise Mistake(f'the result "{name}" is a Path, and a pod\'s files go when it ends: {advice}')
                typed = _type_of(hint)
                fields = {"type": typed.get("type"), "items": typed.get("items"), "description": hint.help or about}
                results[name] = _present({**fields, "optional": hint.optional or None})
        if "*" not in results:
            return {"results": self._refined(results, "results")} if results or "results" in self._options else {}
        if "results" in self._options or any("file" in result.values() for result in results.values()):
            raise Mistake('with "*" in returns, results have no types, and so none can be a File; name them all')
        return {"returns": list(results)}

    def _field(self, name: str) -> Any:
        value = _json(self._options[name], name)
        if name in ("cache", "reuse") and isinstance(value, bool):
            return {} if value else None
        if name in _SHORT_FORMS and value is not None and not isinstance(value, dict):
            return {_SHORT_FORMS[name]: value}
        if name == "env" and isinstance(value, dict):
            return [
                {"name": key, "valueFrom" if isinstance(each, dict) and "$from" not in each else "value": each}
                for key, each in value.items()
            ]
        return f"{value}s" if name == "timeout" and type(value) is int else value

    def service(self) -> Json:
        for name in self._options:
            if name not in _OPTIONS:
                close = " or ".join(f'"{each}"' for each in sorted(difflib.get_close_matches(name, _OPTIONS, 2)))
                advice = f"did you mean {close}?" if close else f"it takes {', '.join(_OPTIONS)}"
                raise Mistake(f'@service has no option "{name}"; {advice}')
        if inspect.isgeneratorfunction(self._function) or inspect.isasyncgenfunction(self._function):
            raise Mistake("a service returns its results, so it cannot yield; return a list")
        script = {field: self._field(name) for name, field in _SCRIPT_FIELDS.items() if name in self._options}
        return _present(
            {
                "description": self._help.description[:_LONGEST_HELP] or None,
                "params": self._params() or None,
                **self._results(),
                "children": any(map(self._definition.is_task, self._definition.names)) or None,
                **{name: self._field(name) for name in _SERVICE_FIELDS if name in self._options},
                "script": {"language": "python", **_present(script)},
            }
        )


def describe_service(definition: Definition) -> Json:
    try:
        return _Describer(definition).service()
    except (NameError, AttributeError) as error:
        advice = "Baton reads annotations as the service runs, so import their types outside `if TYPE_CHECKING`"
        raise Mistake(f"an annotation cannot be read: {error}. {advice}") from None
