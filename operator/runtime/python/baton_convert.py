"""Values that are not JSON as they stand: the one obvious form of each, or what to write instead."""

from __future__ import annotations

import os
import sys
from collections import deque
from collections.abc import Mapping

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any

_PROBLEMS_NAMED = 10
_BYTES = "write value.decode() or base64.b64encode(value).decode()"
_ADVICE = {
    "set": "write sorted(value)",
    "frozenset": "write sorted(value)",
    "bytes": _BYTES,
    "bytearray": _BYTES,
    "complex": "write [value.real, value.imag]",
    "timedelta": "write value.total_seconds()",
    "Timedelta": "write value.total_seconds()",
    "timedelta64": 'write value / numpy.timedelta64(1, "s")',
    "Fraction": "write str(value) or float(value)",
    "DataFrame": 'write value.to_dict("records")',
    "Series": "write value.tolist() or value.to_dict()",
    "coroutine": "await it",
}


def _is(value: object, module: str, *classes: str) -> bool:
    """Imports nothing: a value's own module is loaded already."""
    return isinstance(value, tuple(getattr(sys.modules.get(module), name, ()) for name in classes))


def _fields(record: Any) -> dict[str, object]:
    if isinstance(record, tuple):
        return dict(zip(type(record)._fields, record))  # type: ignore[attr-defined]
    return {field.name: getattr(record, field.name) for field in sys.modules["dataclasses"].fields(record)}


def by_name(record: object, returns: list[str]) -> object:
    """What a returned dataclass or named tuple stands for, given the declared names."""
    fields = _fields(record)
    if set(fields) == set(returns):
        return fields
    is_the_one_result = not isinstance(record, tuple) and len(returns) == 1 and returns != ["*"]
    return {returns[0]: record} if is_the_one_result else record


def _from_numpy(value: Any) -> object:
    """Not always `tolist`, which turns a time in nanoseconds into a bare integer."""
    if value.dtype.kind in "biufUO":
        return value.tolist()
    if _is(value, "numpy", "ndarray"):
        return value[()] if value.ndim == 0 else [value[index] for index in range(len(value))]
    if value.dtype.kind == "V" and value.dtype.names:
        return {name: value[name] for name in value.dtype.names}
    return str(value) if value.dtype.kind == "M" else value


def _converted(value: Any) -> object:
    """The value itself if it has no obvious form."""
    if _is(value, "enum", "Enum"):
        return value.value
    if _is(value, "datetime", "date", "time"):
        return value.isoformat()
    # A decimal is text, since a reader would round a JSON number to a float.
    if _is(value, "decimal", "Decimal") or _is(value, "uuid", "UUID"):
        return str(value)
    if isinstance(value, os.PathLike):
        return os.fspath(value)
    if hasattr(type(value), "__dataclass_fields__"):
        return _fields(value)
    if _is(value, "pydantic", "BaseModel"):
        is_current = hasattr(value, "model_dump")
        return value.model_dump(mode="json", by_alias=True) if is_current else value.dict(by_alias=True)
    if _is(value, "numpy", "ndarray", "generic"):
        return _from_numpy(value)
    if isinstance(value, Mapping):
        return dict(value)
    return list(value) if isinstance(value, (deque, range)) else value


def write_other(
    value: Any, write: Callable[[object], str], refuse: Callable[[str, str], str], store: Callable[[Any], object] | None
) -> str:
    if _is(value, "baton_file", "File"):
        handle = store(value) if store else None
        return write(handle) if handle else refuse("is a File", "declare its param or result as a file")
    if (_is(value, "datetime", "date") or _is(value, "numpy", "datetime64")) and value != value:
        return refuse("is NaT", "write None")
    form = _converted(value)
    # numpy's long double converts to another of its kind.
    if type(form) is not type(value) or (form is not value and _is(value, "numpy", "ndarray")):
        return write(form)
    kind = type(value).__name__
    general = "write list(value)" if hasattr(value, "__iter__") else "write a dict, list, string or number"
    return refuse(f"is of type {kind}", _ADVICE.get(kind, general))


def describe(name: str, problems: list[tuple[list[object], str, str]]) -> str:
    """The items of a list mostly fail alike, so they are named once."""
    alike: dict[object, list[tuple[list[object], str, str]]] = {}
    for problem in problems:
        path, what, _ = problem
        alike.setdefault((*(key if isinstance(key, str) else 0 for key in path), what), []).append(problem)
    lines = []
    for (path, what, advice), *others in list(alike.values())[:_PROBLEMS_NAMED]:
        place = name + "".join(f"[{key!r}]" for key in path) + (f" (and {len(others)} like it)" if others else "")
        lines.append(f"{place} {what}, which JSON cannot hold: {advice}")
    if len(alike) > _PROBLEMS_NAMED:
        lines.append(f"and {len(alike) - _PROBLEMS_NAMED} more")
    return "; ".join(lines)
