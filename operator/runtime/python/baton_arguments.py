"""Turns an argument's JSON into the type that its annotation names."""

from __future__ import annotations

from baton_annotations import RECORDS, Hint
from baton_errors import BatonError

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

_PLAIN: dict[str, type] = {"string": str, "integer": int, "boolean": bool, "none": type(None)}


def _invalid(place: str, why: str) -> BatonError:
    return BatonError("InvalidArgument", f"The argument {place} {why}")


def _record(value: Any, hint: Hint, place: str) -> object:
    fields = hint.fields()
    if hint.kind == "named tuple" and isinstance(value, list) and len(value) <= len(fields):
        value = dict(zip(fields, value))
    if not isinstance(value, dict):
        raise TypeError
    for name in value:
        if name not in fields:
            raise _invalid(place, f'has "{name}", but the fields of {hint.cls.__name__} are {", ".join(fields)}')
    if hint.kind == "typed dict":
        for name in fields:
            if name not in value and not fields[name].optional:
                raise _invalid(place, f'lacks "{name}"')
    # A dataclass computes the fields that it does not take.
    computed = [name for name, field in getattr(hint.cls, "__dataclass_fields__", {}).items() if not field.init]
    given = {name: converted(value[name], fields[name], f"{place}.{name}") for name in value if name not in computed}
    return hint.cls(**given)


def _one_of(value: Any, hint: Hint, place: str) -> object:
    members = [hint.arg(index) for index in range(len(hint.args))]
    # `float | int` leaves 1 an int, and `date | str` leaves text as it is.
    for member in sorted(members, key=lambda member: member.cls is not type(value)):
        try:
            return converted(value, member, place)
        except BatonError:
            continue
    raise TypeError


def _key(key: str, hint: Hint, place: str) -> object:
    """JSON's keys are all text."""
    return converted(hint.cls(key) if hint.kind in ("integer", "number") else key, hint, place)


def _convert(value: Any, hint: Hint, place: str) -> object:
    kind, cls = hint.kind, hint.cls
    if kind in ("any", "other", "file") or (value is None and hint.optional) or type(value) is _PLAIN.get(kind):
        return value
    if kind == "number" and type(value) in (int, float):
        return float(value)
    if kind == "decimal" and type(value) in (int, float, str):
        return cls(str(value))
    if kind in ("date", "datetime", "time") and isinstance(value, str):
        # Before Python 3.11, the Z is not understood.
        return cls.fromisoformat(value[:-1] + "+00:00" if value.endswith("Z") else value)
    if kind == "enum" or (kind == "text" and isinstance(value, str)):
        return cls(value)
    if kind == "literal":
        for choice in hint.args:
            if getattr(choice, "value", choice) == value:
                return choice
    if kind == "model":
        return (getattr(cls, "model_validate", None) or cls.parse_obj)(value)
    if kind in RECORDS:
        return _record(value, hint, place)
    if kind == "union":
        return _one_of(value, hint, place)
    if kind == "list" and isinstance(value, list):
        item = hint.arg(0)
        items = [converted(each, item, f"{place}[{index}]") for index, each in enumerate(value)]
        return items if cls.__module__ == "collections.abc" else cls(items)
    if kind == "tuple" and isinstance(value, list) and len(value) == len(hint.args):
        return tuple(converted(each, hint.arg(index), f"{place}[{index}]") for index, each in enumerate(value))
    if kind == "mapping" and isinstance(value, dict):
        keys, item = hint.arg(0), hint.arg(1)
        return {_key(key, keys, place): converted(each, item, f"{place}[{key!r}]") for key, each in value.items()}
    raise TypeError


def converted(value: object, hint: Hint, place: str) -> object:
    try:
        return _convert(value, hint, place)
    except (TypeError, ValueError, ArithmeticError) as error:
        names = " or ".join(getattr(each, "__name__", None) or repr(each) for each in hint.args)
        wanted = names if hint.kind in ("union", "literal") else f"a valid {hint.cls.__name__}"
        detail = f": {error}" if str(error) and hint.kind != "decimal" else ""
        raise _invalid(place, f"must be {wanted}, but it is {value!r:.100}{detail}") from None
