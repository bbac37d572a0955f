"""References, and the manifest's way of writing a chain that a script has built."""

from __future__ import annotations

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable, Mapping
    from typing import Any


class Ref:
    """Made by `ref` or `expr`."""

    def __init__(self, name: str) -> None:
        self.name = name


class Steps(list["Mapping[str, object]"]):
    """A chain, made by a service's `.s()`. `|` joins it to another, or to a step written as in a manifest."""

    def __or__(self, other: Steps | Mapping[str, object]) -> Steps:
        return Steps([*self, *_steps_of(other)])

    def __ror__(self, other: Mapping[str, object]) -> Steps:
        return Steps([*_steps_of(other), *self])


def _steps_of(chain: Any) -> Any:
    if isinstance(chain, (list, dict)):
        return chain if isinstance(chain, list) else [chain]
    advice = f": write {chain.__name__}.s()" if hasattr(chain, "s") else f", not {chain!r:.60}"
    raise TypeError(f"A chain is made of steps{advice}")


# These two give Any, so that a type checker takes them for an argument of any type.
def ref(name: str) -> Any:
    """As a whole argument, or as a `forEach`'s `in`, takes the value that has this name in the chain's bag."""
    if isinstance(name, str) and name.isascii() and name.isidentifier():
        return Ref(name)
    raise TypeError(f'ref() takes the name of a value, such as "greeting", not {name!r}')


def expr(expression: str) -> Any:
    """In the same places as `ref`, computes a CEL expression over the chain's bag as the step starts."""
    if isinstance(expression, str):
        # The brackets keep a bare word such as `true` from being taken for a name.
        return Ref(f"({expression})")
    raise TypeError(f"expr() takes a CEL expression as a string, not {expression!r}")


def written(value: object) -> object:
    if isinstance(value, Ref):
        return f"@{value.name}"
    return "@" + value if isinstance(value, str) and value.startswith("@") else value


def _changed(value: object, path: list[str], change: Callable[[object], object]) -> object:
    """A copy with `change` applied at a path, where * is every item. A wrong shape is left for the operator."""
    if not path:
        return change(value)
    key, *rest = path
    if isinstance(value, dict):
        return {name: _changed(inner, rest, change) if key in ("*", name) else inner for name, inner in value.items()}
    if isinstance(value, (list, tuple)) and key == "*":
        return [_changed(item, rest, change) for item in value]
    return value


def manifest_steps(chain: object) -> object:
    """A chain as a manifest would have it, where "@x" is a reference and "@@x" is text."""
    steps: object = [
        step
        for part in (chain if isinstance(chain, (list, tuple)) else [chain])
        for step in (_steps_of(part) if isinstance(part, Steps) or callable(getattr(part, "s", None)) else [part])
    ]
    for place in ("*.args.*", "*.with.*", "*.forEach.in", "*.approval.params.*.default"):
        steps = _changed(steps, place.split("."), written)
    steps = _changed(steps, ["*", "graph"], manifest_steps)
    return _changed(steps, ["*", "parallel", "*", "chain"], manifest_steps)
