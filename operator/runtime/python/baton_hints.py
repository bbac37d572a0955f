"""The types of the `service` decorator. Only type checkers read this; baton_service.py is what runs."""

# mypy takes a callable with a Task in it for a forgotten `self`, but checks calls against it all the same.
# mypy: disable-error-code="misc"

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from typing import Any, Generic, Protocol, TypeVar, overload

from baton_steps import Steps
from baton_task import Task
from typing_extensions import Concatenate, ParamSpec  # pyright: ignore[reportMissingModuleSource]

P = ParamSpec("P")
Q = ParamSpec("Q")
R = TypeVar("R")
A = TypeVar("A", contravariant=True)
B = TypeVar("B", contravariant=True)
C = TypeVar("C", contravariant=True)
D = TypeVar("D", contravariant=True)
E = TypeVar("E", contravariant=True)


class _TaskAfter1(Protocol[A]):
    def __call__(self, a: A, /, *, task: Task) -> object: ...


class _TaskAfter2(Protocol[A, B]):
    def __call__(self, a: A, b: B, /, *, task: Task) -> object: ...


class _TaskAfter3(Protocol[A, B, C]):
    def __call__(self, a: A, b: B, c: C, /, *, task: Task) -> object: ...


class _TaskAfter4(Protocol[A, B, C, D]):
    def __call__(self, a: A, b: B, c: C, d: D, /, *, task: Task) -> object: ...


class Service(Generic[P, R]):
    """A decorated function. Calling it runs it here and now, as in a unit test."""

    __name__: str

    def __call__(self, /, *args: P.args, **kwargs: P.kwargs) -> R:
        raise NotImplementedError

    # Python's types cannot make every param optional. So a step may leave all, or the first few, to earlier steps.
    @overload
    def s(self, /) -> Steps: ...
    @overload
    def s(self, /, *args: P.args, **kwargs: P.kwargs) -> Steps: ...
    @overload
    def s(self: Callable[Concatenate[A, Q], R], /, *args: Q.args, **kwargs: Q.kwargs) -> Steps: ...
    @overload
    def s(self: Callable[Concatenate[A, B, Q], R], /, *args: Q.args, **kwargs: Q.kwargs) -> Steps: ...
    @overload
    def s(self: Callable[Concatenate[A, B, C, Q], R], /, *args: Q.args, **kwargs: Q.kwargs) -> Steps: ...
    @overload
    def s(self: Callable[Concatenate[A, B, C, D, Q], R], /, *args: Q.args, **kwargs: Q.kwargs) -> Steps: ...
    # Nor can they drop a Task that is not first. If it is last, only the values' types are checked.
    @overload
    def s(self: _TaskAfter1[A], /, *args: A, **kwargs: A) -> Steps: ...
    @overload
    def s(self: _TaskAfter2[A, B], /, *args: A | B, **kwargs: A | B) -> Steps: ...
    @overload
    def s(self: _TaskAfter3[A, B, C], /, *args: A | B | C, **kwargs: A | B | C) -> Steps: ...
    @overload
    def s(self: _TaskAfter4[A, B, C, D], /, *args: A | B | C | D, **kwargs: A | B | C | D) -> Steps: ...
    # Anywhere else, nothing is.
    @overload
    def s(self: Callable[Concatenate[A, Task, E, Q], R], /, *args: object, **kwargs: object) -> Steps: ...
    @overload
    def s(self: Callable[Concatenate[A, B, Task, E, Q], R], /, *args: object, **kwargs: object) -> Steps: ...
    @overload
    def s(self: Callable[Concatenate[A, B, C, Task, E, Q], R], /, *args: object, **kwargs: object) -> Steps: ...
    @overload
    def s(self: Callable[Concatenate[A, B, C, D, Task, E, Q], R], /, *args: object, **kwargs: object) -> Steps: ...
    @overload
    def s(self: Callable[Concatenate[A, B, C, D, E, Task, Q], R], /, *args: object, **kwargs: object) -> Steps: ...
    def s(self, /, *args: Any, **kwargs: Any) -> Steps:
        """A step that calls this service. An argument that is left out comes from an earlier step, or its default."""
        raise NotImplementedError


@overload
def service(function: Callable[P, R], /) -> Service[P, R]: ...
@overload
def service(
    *,
    name: str = ...,
    returns: str | Sequence[str] = ...,
    description: str = ...,
    params: Mapping[str, Mapping[str, object]] = ...,
    results: Mapping[str, Mapping[str, object]] = ...,
    retry: int | Mapping[str, object] = ...,
    timeout: str | int = ...,
    cache: bool | str | Mapping[str, object] = ...,
    semaphore: str | Mapping[str, object] = ...,
    warm: int | Mapping[str, object] = ...,
    reuse: bool | int | Mapping[str, object] = ...,
    children: bool = ...,
    sandbox: bool = ...,
    display: Mapping[str, object] = ...,
    env: Mapping[str, object] | Sequence[Mapping[str, object]] = ...,
    resources: Mapping[str, object] = ...,
    pod: Mapping[str, object] = ...,
    image: str | Mapping[str, str] = ...,
    working_dir: str | Mapping[str, str] = ...,
    packages: bool = ...,
) -> Callable[[Callable[P, R]], Service[P, R]]: ...
def service(function: Any = None, /, **options: Any) -> Any:
    """Makes a function a service. Its params, their types and its help come from its signature and docstring."""
    raise NotImplementedError
