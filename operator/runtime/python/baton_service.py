"""The `service` decorator. baton_hints.py has its types, which would be slow to import."""

from __future__ import annotations

from baton_steps import Steps

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any

_TAKES_ANY_KEYWORD = 0x08


def in_order(value: Any) -> Any:
    """An annotation may ask for a set, which JSON has only as a list. The same set must give the same list."""
    if not isinstance(value, (set, frozenset)):
        return value
    try:
        return sorted(value)
    except TypeError:
        return sorted(value, key=repr)


class Definition:
    """What the decorator was told, and the signature of its function."""

    def __init__(self, function: Any, options: dict[str, Any]) -> None:
        while hasattr(function, "__wrapped__"):
            function = function.__wrapped__
        if not hasattr(function, "__code__"):
            raise TypeError(f"@service goes on a function, and takes its options by name, but it got {function!r:.60}")
        self.function, self.options = function, options
        self.name: str = options.get("name", function.__name__)
        self.module: str = function.__module__
        code = function.__code__
        self.names: tuple[str, ...] = code.co_varnames[: code.co_argcount + code.co_kwonlyargcount]
        self.takes_any = bool(code.co_flags & _TAKES_ANY_KEYWORD)
        self.defaults = dict(zip(reversed(self.names[: code.co_argcount]), reversed(function.__defaults__ or ())))
        self.defaults.update(function.__kwdefaults__ or {})

    def is_task(self, name: str) -> bool:
        """By its annotation, or without one by its name."""
        annotation = self.function.__annotations__.get(name)
        if annotation is None:
            return name == "task"
        if isinstance(annotation, str):
            annotation = annotation.strip("'\"")
            found = self.function.__globals__.get(annotation)
            if found is None:
                return annotation in ("Task", "baton.Task")
            annotation = found
        return getattr(annotation, "__module__", None) == "baton_task" and annotation.__name__ == "Task"

    def step(self, /, *args: object, **keywords: object) -> Steps:
        names = [name for name in self.names if not self.is_task(name)]
        if len(args) > len(names):
            raise TypeError(f"{self.name}.s() takes at most {len(names)} arguments")
        given = dict(zip(names, args))
        for name in keywords:
            if name in given:
                raise TypeError(f'{self.name}.s() got "{name}" twice')
            if name not in names and not self.takes_any:
                raise TypeError(f'{self.name} has no param "{name}"; it takes {", ".join(names) or "none"}')
        given = {name: in_order(value) for name, value in {**given, **keywords}.items()}
        return Steps([{"service": self.name, "args": given} if given else {"service": self.name}])


#: All so far, in order.
defined: list[Definition] = []


def service(function: Any = None, /, **options: Any) -> Any:
    def decorate(function: Callable[..., object]) -> object:
        # A new function, so that one function can be several services.
        def call(*args: object, **keywords: object) -> object:
            return function(*args, **keywords)

        definition = Definition(function, options)
        for name in ("__module__", "__name__", "__qualname__", "__doc__"):
            setattr(call, name, getattr(definition.function, name))
        vars(call).update(vars(function), __wrapped__=function, s=definition.step, _baton_definition=definition)
        defined.append(definition)
        return call

    return decorate if function is None else decorate(function)
