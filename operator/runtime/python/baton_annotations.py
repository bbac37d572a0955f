"""Reads annotations, without importing `typing`. The author's machine and the pod go by the same reading."""

from __future__ import annotations

import sys

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

_BUILT_IN = {str: "string", int: "integer", float: "number", bool: "boolean", type(None): "none", object: "any"}
# A subclass comes before its base.
_CLASSES = (
    ("baton_file", "File", "file"),
    ("enum", "Enum", "enum"),
    ("datetime", "datetime", "datetime"),
    ("datetime", "date", "date"),
    ("datetime", "time", "time"),
    ("decimal", "Decimal", "decimal"),
    ("uuid", "UUID", "text"),
    ("pathlib", "PurePath", "text"),
    ("pydantic", "BaseModel", "model"),
)
_LISTS = ("list", "set", "frozenset", "deque", "Sequence", "MutableSequence", "Iterable", "Collection", "Set")
_MAPPINGS = ("dict", "Mapping", "MutableMapping")
RECORDS = ("dataclass", "named tuple", "typed dict")


def _evaluate(text: str, names: dict[str, Any]) -> object:
    try:
        return eval(text, names)
    except TypeError:  # Python 3.9 has no `X | Y`, though it lets an annotation say so.
        import ast
        import typing

        class Unions(ast.NodeTransformer):
            def visit_BinOp(self, node: ast.BinOp) -> ast.AST:
                members = ast.Tuple([self.visit(node.left), self.visit(node.right)], ast.Load())
                return ast.Subscript(ast.Name("_Union", ast.Load()), members, ast.Load())

        tree = ast.fix_missing_locations(Unions().visit(ast.parse(text, mode="eval")))
        return eval(compile(tree, "<annotation>", "eval"), {**names, "_Union": vars(typing)["Union"]})


def _kind_of_class(cls: Any) -> str:
    if cls in _BUILT_IN:
        return _BUILT_IN[cls]
    for module, name, kind in _CLASSES:
        if issubclass(cls, getattr(sys.modules.get(module), name, ())):
            return kind
    if hasattr(cls, "__dataclass_fields__"):
        return "dataclass"
    if issubclass(cls, tuple):
        return "named tuple" if hasattr(cls, "_fields") else "tuple"
    if hasattr(cls, "__required_keys__"):
        return "typed dict"
    if cls.__module__.partition(".")[0] in ("builtins", "collections"):
        return "list" if cls.__name__ in _LISTS else "mapping" if cls.__name__ in _MAPPINGS else "other"
    return "other"


class Hint:
    """An annotation, less all that wraps it. `names` are the globals of the module that wrote it."""

    def __init__(self, annotation: Any, names: dict[str, Any]) -> None:
        self.names = names
        self.optional = False
        self.help: str | None = None
        self.cls: Any = None
        self.args: tuple[Any, ...] = ()
        self.kind = self._read(annotation)

    def _read(self, annotation: Any) -> str:
        annotation = getattr(annotation, "__forward_arg__", annotation)
        if isinstance(annotation, str):
            return self._read(_evaluate(annotation, self.names))
        origin = getattr(annotation, "__origin__", None)
        args: tuple[Any, ...] = getattr(annotation, "__args__", ())
        form, sort = getattr(origin, "_name", None), type(annotation).__name__
        if hasattr(annotation, "__metadata__"):
            self.help = next((note for note in annotation.__metadata__ if isinstance(note, str)), self.help)
            return self._read(origin)
        if form in ("Required", "NotRequired", "ReadOnly", "Final"):
            return self._read(args[0])
        if sort == "TypeAliasType" or hasattr(annotation, "__supertype__"):
            return self._read(getattr(annotation, "__supertype__", None) or annotation.__value__)
        if form in ("Union", "Literal") or sort in ("UnionType", "Union"):
            self.args = tuple(arg for arg in args if arg is not None and arg is not type(None))
            self.optional |= len(self.args) < len(args)
            if form == "Literal":
                return "literal"
            return self._read(self.args[0]) if len(self.args) == 1 else "union"
        self.cls, self.args = type(None) if annotation is None else origin or annotation, args
        if sort == "TypeVar" or str(annotation) == "typing.Any":
            return "any"
        kind = _kind_of_class(self.cls) if isinstance(self.cls, type) else "other"
        return "list" if kind == "tuple" and (not args or args[-1] is ...) else kind

    def arg(self, index: int) -> Hint:
        return Hint(self.args[index] if index < len(self.args) else object, self.names)

    def fields(self) -> dict[str, Hint]:
        """Of one of the RECORDS."""
        hints = {}
        wanted = getattr(self.cls, "_fields", None)
        if self.kind == "dataclass":
            wanted = [field.name for field in sys.modules["dataclasses"].fields(self.cls)]
        for cls in reversed(self.cls.__mro__):
            names = getattr(sys.modules.get(cls.__module__), "__dict__", self.names)
            for name, annotation in getattr(cls, "__annotations__", {}).items():
                if wanted is None or name in wanted:
                    hints[name] = Hint(annotation, names)
                    # With postponed annotations, a typed dict does not see its own NotRequired.
                    is_optional = name in getattr(self.cls, "__optional_keys__", ())
                    hints[name].optional |= is_optional or "NotRequired[" in str(annotation)
        return {name: hints.get(name) or Hint(object, self.names) for name in wanted or hints}
