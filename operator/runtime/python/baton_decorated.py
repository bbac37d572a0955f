"""How a decorated function takes its arguments and gives its results."""

from __future__ import annotations

from baton_errors import BatonError
from baton_service import in_order

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from baton_service import Definition

# The operator has checked these, and most services have no others. They spare a call two imports.
_AS_THEY_COME = (str, int, bool, list, dict, "str", "int", "bool", "list", "dict", "File")


def _hint(definition: Definition, name: str) -> Any:
    function = definition.function
    return __import__("baton_annotations").Hint(function.__annotations__.get(name, object), function.__globals__)


def typed_arguments(definition: Definition, args: dict[str, Any]) -> dict[str, Any]:
    typed = dict(args)
    for name in definition.names:
        if name not in args:
            continue
        if args[name] is None:
            # Null stands for no value, unless the function takes None.
            if definition.defaults.get(name) is not None and not _hint(definition, name).optional:
                del typed[name]
        elif definition.function.__annotations__.get(name, str) not in _AS_THEY_COME:
            typed[name] = __import__("baton_arguments").converted(args[name], _hint(definition, name), name)
    return typed


def _by_position(definition: Definition, values: tuple[object, ...]) -> dict[str, object]:
    """The call's `returns` will not do: the API server has sorted them."""
    names = definition.options.get("returns") or list(_hint(definition, "return").fields())
    fields = getattr(values, "_fields", ())
    if len(values) != len(names):
        raise BatonError("InvalidResults", f"It returned {len(values)} values for the names {', '.join(names)}")
    return dict(zip(fields if set(fields) == set(names) else names, map(in_order, values)))


def named_results(definition: Definition, value: Any, returns: list[str]) -> object:
    """A function with one result returns just that, even if it is a dict or a tuple."""
    if "*" in returns:
        return value
    if len(returns) > 1:
        return _by_position(definition, value) if isinstance(value, tuple) else value
    might_be_record = isinstance(value, (dict, tuple)) or hasattr(value, "__dataclass_fields__")
    if might_be_record and "returns" not in definition.options:
        hint = _hint(definition, "return")
        if hint.kind in __import__("baton_annotations").RECORDS and list(hint.fields()) == returns:
            return _by_position(definition, value) if isinstance(value, tuple) else value
    return {returns[0]: in_order(value)}
