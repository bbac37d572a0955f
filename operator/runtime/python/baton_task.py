"""The running call, as its script sees it."""

from __future__ import annotations

from baton_child import Child, ChildFailed, check_return_keys
from baton_errors import BatonError
from baton_json import decode, encode
from baton_steps import Steps, expr, ref

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
    from typing import Any, Union

    from baton_children import Children
    from baton_files import Files
    from baton_reports import Reporter

    _Values = Mapping[str, object]
    _Chain = Union[_Values, Sequence[_Values]]


def _raise_failures(children: Sequence[Child], raise_on_failure: bool) -> None:
    failed = [child for child in children if not child.succeeded]
    if raise_on_failure and failed:
        raise ChildFailed(failed)


def _check_max_wait(max_wait: object) -> None:
    if max_wait is not None and not (isinstance(max_wait, (int, float)) and max_wait >= 0):
        raise TypeError("max_wait must be a number of seconds")


class _Original(dict[str, object]):
    def __init__(self, task: Task) -> None:
        super().__init__(service="$orig")
        self._task = task

    def __call__(self, /, **args: object) -> dict[str, Any]:
        self._task._children_for("orig")
        results: dict[str, Any] = self._task.run({**self, "args": args}, inject=self._task.bag)
        return results

    def s(self, /, **args: object) -> Steps:
        return Steps([{**self, "args": args}])


class Task:
    """The running call. What deals with children or the bag needs `children: true`.

    A chain is `first.s() | second.s()`, or steps as in a manifest, except that strings in `args` are always data.
    """

    ref = staticmethod(ref)
    expr = staticmethod(expr)

    def __init__(
        self, call: dict[str, Any], report: Callable[[str, str], None], texts: dict[str, str], files: Files | None
    ) -> None:
        self.run_id: str = call["run"]
        self.name: str = call["task"]
        self.service: str = call["service"]
        self.attempt: int = call["attempt"]
        #: The service that this one overrides. Use it as a step, or call it to run it on this call's bag.
        self.orig = _Original(self)
        self._report = report
        self._reporter: Reporter | None = None
        self._bag: dict[str, Any] | None = None
        self._handed_over = False
        self._texts, self._files = texts, files
        self._children: Children | None = None
        if "api" in call:
            self._children = __import__("baton_children").Children(call, texts, files)

    def _children_for(self, member: str) -> Children:
        if self._children is None:
            raise BatonError("ChildrenNotAllowed", f'task.{member} needs "children: true" on service {self.service}')
        return self._children

    @property
    def bag(self) -> dict[str, Any]:
        """Every value that reached this call, declared or not, and its defaults."""
        self._children_for("bag")
        if self._bag is None:
            values = {name: decode(text) for name, text in self._texts.items()}
            self._bag = self._files.received(values) if self._files else values
        return self._bag

    def display(self, html: str) -> None:
        """Sets the HTML on this call's node in the web UI."""
        if not isinstance(html, str):
            raise TypeError("task.display takes a string of HTML")
        self._report("display", encode(html, "html"))

    def _reports(self) -> Reporter:
        reporter: Reporter = self._reporter or __import__("baton_reports").Reporter(self._report)
        self._reporter = reporter
        return reporter

    def progress(self, done: float, total: float) -> None:
        """Moves this call's bar in the command line and the web UI. Call it as often as you like."""
        self._reports().progress(done, total)

    def counter(self, name: str, amount: float = 1, labels: _Values | None = None) -> None:
        """Adds to the Prometheus counter `baton_service_NAME_total`."""
        self._reports().record("counter", name, amount, labels, ())

    def gauge(self, name: str, value: float, labels: _Values | None = None) -> None:
        """Sets the Prometheus gauge `baton_service_NAME`."""
        self._reports().record("gauge", name, value, labels, ())

    def histogram(
        self, name: str, value: float, labels: _Values | None = None, buckets: Sequence[float] | None = None
    ) -> None:
        """Adds a value to the Prometheus histogram `baton_service_NAME`. The default buckets suit seconds."""
        self._reports().record("histogram", name, value, labels, buckets)

    def enqueue(self, chain: _Chain, *, inject: _Values | None = None, once: str | None = None) -> Child:
        """Starts a chain without waiting. `inject` is its bag; the run enqueues one chain per `once` key."""
        children = self._children_for("enqueue")
        return children.enqueue(children.describe(chain, inject, once), claimed=False)

    def run(
        self,
        chain: _Chain,
        *,
        inject: _Values | None = None,
        once: str | None = None,
        raise_on_failure: bool = True,
        max_wait: float | None = None,
        return_keys: Sequence[str] | None = None,
        merge_children: bool = False,
        include_inputs: bool = False,
        last_step_only: bool = False,
    ) -> Any:
        """Enqueues a chain, waits for it and gives its results, as `Child.get_results` does."""
        children = self._children_for("run")
        _check_max_wait(max_wait)
        check_return_keys(return_keys)
        child = children.enqueue(children.describe(chain, inject, once), claimed=True)
        children.join([child], max_wait)
        _raise_failures([child], raise_on_failure)
        return child.get_results(
            return_keys=return_keys,
            merge_children=merge_children,
            include_inputs=include_inputs,
            last_step_only=last_step_only,
        )

    def enqueue_in_parallel(
        self,
        chains: Iterable[_Chain],
        *,
        inject: _Values | None = None,
        max_parallel: int = 15,
        raise_on_failure: bool = False,
    ) -> list[Child]:
        """Runs chains under a cap, waits for all and gives them in input order."""
        children = self._children_for("enqueue_in_parallel")
        if isinstance(chains, (dict, str, Steps)):
            raise TypeError("task.enqueue_in_parallel takes a list of chains")
        if not isinstance(max_parallel, int) or max_parallel < 1:
            raise TypeError("max_parallel must be 1 or more")
        finished = children.run_all([children.describe(chain, inject) for chain in chains], max_parallel)
        _raise_failures(finished, raise_on_failure)
        return finished

    def wait_for_children(
        self, children: Iterable[Child] | None = None, *, raise_on_failure: bool = True, max_wait: float | None = None
    ) -> list[Child]:
        """Waits for these children, or for all that have not been waited for. It raises only once all have ended."""
        known = self._children_for("wait_for_children")
        _check_max_wait(max_wait)
        chosen = known.chosen(children)
        known.join(chosen, max_wait)
        _raise_failures(chosen, raise_on_failure)
        return chosen

    def as_completed(
        self, children: Iterable[Child] | None = None, *, raise_on_failure: bool = True, max_wait: float | None = None
    ) -> Iterator[Child]:
        """Yields each of them as it ends."""
        known = self._children_for("as_completed")
        _check_max_wait(max_wait)
        for child in known.ending(known.chosen(children), max_wait):
            known.claim(child)
            _raise_failures([child], raise_on_failure)
            yield child

    def wait_for_any(
        self, children: Iterable[Child] | None = None, *, raise_on_failure: bool = True, max_wait: float | None = None
    ) -> Child:
        """Gives the first of them to end."""
        self._children_for("wait_for_any")
        for child in self.as_completed(children, raise_on_failure=raise_on_failure, max_wait=max_wait):
            return child
        raise BatonError("NoChildren", "There is no child left to wait for")

    def cancel(self, child: Child) -> None:
        """Stops a child and waits until it has ended."""
        children = self._children_for("cancel")
        chosen = children.chosen([child])
        children.client.post("cancel", {"id": child.id})
        children.join(chosen)

    def next(self, chain: _Chain, *, inject: _Values | None = None) -> None:
        """Hands over to a chain, which supplies this call's results once the script has returned."""
        children = self._children_for("next")
        if self._handed_over:
            raise BatonError("AlreadyHandedOver", "A call can hand over to only one chain")
        children.client.post("next", children.describe(chain, inject))
        self._handed_over = True
