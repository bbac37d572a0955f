"""What only a function's source can tell."""

from __future__ import annotations

import ast
import datetime
import decimal
import enum
import functools
import pathlib
import tokenize
import uuid
from collections.abc import Iterator
from typing import Any

from baton_steps import expr, ref

_PURE = (
    *(datetime.date, datetime.datetime, datetime.time, decimal.Decimal, uuid.UUID, pathlib.Path),
    *(float, int, str, tuple, list, dict, ref, expr),
)
_FUNCTIONS = (ast.FunctionDef, ast.AsyncFunctionDef)


@functools.cache
def _module(path: str) -> ast.Module:
    try:
        with tokenize.open(path) as file:
            return ast.parse(file.read())
    except (OSError, SyntaxError):
        return ast.Module([], [])


def _own_nodes(node: ast.AST) -> Iterator[ast.AST]:
    """Leaves out the functions and classes within it."""
    for child in ast.iter_child_nodes(node):
        if not isinstance(child, (*_FUNCTIONS, ast.Lambda, ast.ClassDef)):
            yield child
            yield from _own_nodes(child)


class Source:
    def __init__(self, function: Any) -> None:
        code = function.__code__
        self._module, self._names = _module(code.co_filename), function.__globals__
        found = (
            node
            for node in ast.walk(self._module)
            if isinstance(node, _FUNCTIONS)
            and code.co_firstlineno == min(each.lineno for each in (node, *node.decorator_list))
        )
        self._node = next(found, None)

    def returns_a_value(self) -> bool:
        return not self._node or any(isinstance(node, ast.Return) and node.value for node in _own_nodes(self._node))

    def has_constant_default(self, name: str) -> bool:
        """One such as `date.today()` or `os.environ["KEY"]` must be computed in the pod, and stay out of manifests."""
        if not self._node:
            return False
        args = self._node.args
        positional = zip(reversed([*args.posonlyargs, *args.args]), reversed(args.defaults))
        defaults = {arg.arg: default for arg, default in (*positional, *zip(args.kwonlyargs, args.kw_defaults))}
        return self._is_constant(defaults[name], frozenset())

    def _named(self, node: ast.AST) -> object:
        if isinstance(node, ast.Attribute):
            return getattr(self._named(node.value), node.attr, None)
        return self._names.get(node.id) if isinstance(node, ast.Name) else None

    def _is_constant(self, node: ast.AST | None, seen: frozenset[str]) -> bool:
        if isinstance(node, ast.Name):
            return node.id not in seen and self._is_constant(self._only_value(node.id), seen | {node.id})
        if isinstance(node, ast.Attribute):
            owner = self._named(node.value)
            return isinstance(owner, type) and issubclass(owner, enum.Enum)
        if isinstance(node, ast.Call):
            is_pure = any(self._named(node.func) is pure for pure in _PURE)
            return is_pure and all(self._is_constant(arg, seen) for arg in (*node.args, *node.keywords))
        if isinstance(node, (ast.List, ast.Tuple, ast.Dict, ast.UnaryOp, ast.BinOp, ast.keyword)):
            parts = [part for part in ast.iter_child_nodes(node) if isinstance(part, ast.expr)]
            return all(self._is_constant(part, seen) for part in parts)
        return isinstance(node, ast.Constant)

    def _only_value(self, name: str) -> ast.expr | None:
        """What the module assigns to a name, if it does so once and on no condition."""
        stores = [
            node
            for node in ast.walk(self._module)
            if isinstance(node, ast.Name) and node.id == name and isinstance(node.ctx, ast.Store)
        ]
        for node in self._module.body if len(stores) == 1 else ():
            if isinstance(node, ast.Assign) and stores[0] in node.targets:
                return node.value
            if isinstance(node, ast.AnnAssign) and stores[0] is node.target:
                return node.value
        return None
