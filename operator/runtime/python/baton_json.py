"""JSON without the `json` package, whose import takes longer than most scripts run."""

from __future__ import annotations

import os

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any

_INFINITY = float("inf")


class _ScannerSettings:
    strict = True
    object_hook = object_pairs_hook = None
    parse_float = parse_constant = float
    parse_int = int


try:
    _native = __import__("_json")
    _scan, _quote = _native.make_scanner(_ScannerSettings), _native.encode_basestring
except (ImportError, AttributeError):
    import json

    _scan, _quote = json.JSONDecoder().raw_decode, json.JSONEncoder(ensure_ascii=False).encode


def decode(text: str) -> Any:
    return _scan(text.lstrip(), 0)[0]


def read_call_file(path: str) -> str:
    with open(f"{os.environ['BATON_CALL']}/{path}", "rb") as file:
        return file.read().decode()


def read_texts(folder: str) -> dict[str, str]:
    """The JSON of each value in the call's `args` or `bag`."""
    path = f"{os.environ['BATON_CALL']}/{folder}"
    names = sorted(os.listdir(path)) if os.path.isdir(path) else []
    return {name: read_call_file(f"{folder}/{name}") for name in names}


def encode(root: object, name: str, store: Callable[[Any], object] | None = None) -> str:
    """JSON text for a value. All that has no obvious JSON form is one error, which names the places under `name`.

    `store` gives a File's handle.
    """
    path: list[object] = []
    ancestors: set[int] = set()
    problems: list[tuple[list[object], str, str]] = []

    def refuse(what: str, advice: str) -> str:
        problems.append((path[:], what, advice))
        return ""

    def write_at(key: object, value: object) -> str:
        path.append(key)
        text = write(value)
        path.pop()
        return text

    def write_member(key: object, value: object) -> str:
        if isinstance(key, str):
            return f"{_quote(key)}:{write_at(key, value)}"
        return refuse(f"has a key of type {type(key).__name__}", "write str(key)") + write_at(key, value)

    def write(value: object) -> str:
        if isinstance(value, str):
            return str(_quote(value))
        if value is None:
            return "null"
        if isinstance(value, bool):
            return "true" if value else "false"
        if isinstance(value, int):
            return int.__repr__(value)
        if isinstance(value, float):
            finite = -_INFINITY < value < _INFINITY
            return float.__repr__(value) if finite else refuse(f"is {value}", "write None or a string")
        if id(value) in ancestors:
            return refuse("is a circular reference", "leave it out")
        ancestors.add(id(value))
        if isinstance(value, dict):
            text = "{" + ",".join([write_member(key, inner) for key, inner in value.items()]) + "}"
        elif isinstance(value, (list, tuple)):
            text = "[" + ",".join([write_at(index, item) for index, item in enumerate(value)]) + "]"
        else:
            text = __import__("baton_convert").write_other(value, write, refuse, store)
        ancestors.remove(id(value))
        return text

    text = write(root)
    if problems:
        raise TypeError(__import__("baton_convert").describe(name, problems))
    return text
