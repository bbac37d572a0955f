"""JSON without the `json` package, whose import takes longer than most scripts run."""

from __future__ import annotations

import os

TYPE_CHECKING = False
if TYPE_CHECKING:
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


def read_values(folder: str) -> dict[str, Any]:
    """The call's `args` or `bag`."""
    path = f"{os.environ['BATON_CALL']}/{folder}"
    names = sorted(os.listdir(path)) if os.path.isdir(path) else []
    return {name: decode(read_call_file(f"{folder}/{name}")) for name in names}


def read_bag() -> dict[str, Any]:
    return {**read_values("bag"), **read_values("args")}


def encode(root: object, name: str) -> str:
    """JSON text for a value. Whatever JSON would alter is an error that names its place under `name`."""
    path: list[object] = []
    ancestors: set[int] = set()

    def refusal(what: str) -> TypeError:
        return TypeError(f"{name}{''.join(f'[{key!r}]' for key in path)} {what}, which JSON cannot hold")

    def write_at(key: object, value: object) -> str:
        path.append(key)
        text = write(value)
        path.pop()
        return text

    def write_member(key: object, value: object) -> str:
        if not isinstance(key, str):
            raise refusal(f"has the key {key!r} of type {type(key).__name__}")
        return f"{_quote(key)}:{write_at(key, value)}"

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
            if not -_INFINITY < value < _INFINITY:
                raise refusal(f"is {value}")
            return float.__repr__(value)
        if not isinstance(value, (dict, list, tuple)):
            raise refusal(f"is of type {type(value).__name__}")
        if id(value) in ancestors:
            raise refusal("is a circular reference")
        ancestors.add(id(value))
        if isinstance(value, dict):
            text = "{" + ",".join([write_member(key, inner) for key, inner in value.items()]) + "}"
        else:
            text = "[" + ",".join([write_at(index, item) for index, item in enumerate(value)]) + "]"
        ancestors.remove(id(value))
        return text

    return write(root)
