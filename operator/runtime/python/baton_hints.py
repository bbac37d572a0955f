"""The types of the `service` decorator. Only type checkers read this; baton_service.py is what runs."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from typing import Any, Generic, TypeVar, overload

from baton_steps import Steps
from baton_task import Task
from typing_extensions import Concatenate, ParamSpec  # pyright: ignore[reportMissingModuleSource]

P = ParamSpec("P")
Q = ParamSpec("Q")
R = TypeVar("R")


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
    def s(self: Service[Concatenate[Any, Q], R], /, *args: Q.args, **kwargs: Q.kwargs) -> Steps: ...
    @overload
    def s(self: Service[Concatenate[Any, Any, Q], R], /, *args: Q.args, **kwargs: Q.kwargs) -> Steps: ...
    @overload
    def s(self: Service[Concatenate[Any, Any, Any, Q], R], /, *args: Q.args, **kwargs: Q.kwargs) -> Steps: ...
    @overload
    def s(self: Service[Concatenate[Any, Any, Any, Any, Q], R], /, *args: Q.args, **kwargs: Q.kwargs) -> Steps: ...
    # Nor can they take a param out of the middle, so a Task that does not come first leaves a step unchecked.
    @overload
    def s(self: Service[Concatenate[Any, Task, Q], R], /, *args: object, **kwargs: object) -> Steps: ...
    @overload
    def s(self: Service[Concatenate[Any, Any, Task, Q], R], /, *args: object, **kwargs: object) -> Steps: ...
    @overload
    def s(self: Service[Concatenate[Any, Any, Any, Task, Q], R], /, *args: object, **kwargs: object) -> Steps: ...
    @overload
    def s(self: Service[Concatenate[Any, Any, Any, Any, Task, Q], R], /, *args: object, **kwargs: object) -> Steps: ...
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
