"""An enqueued chain, and its failure."""

from __future__ import annotations

from baton_errors import BatonError

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Sequence
    from typing import Any

    from baton_client import Client
    from baton_files import Files

_FAILURES_NAMED = 3


class Cause:
    """The Task where a failure began."""

    def __init__(self, fields: dict[str, str]) -> None:
        self.task = fields["task"]
        self.service = fields["service"]
        self.reason = fields["reason"]
        self.message = fields["message"]


class ChildFailed(BatonError):
    """Its `children` are the awaited ones that failed or were cancelled."""

    def __init__(self, children: Sequence[Child]) -> None:
        named = [str(child.error) for child in children[:_FAILURES_NAMED]] + ["…"] * (len(children) > _FAILURES_NAMED)
        count = f"{len(children)} children did not succeed: " if len(children) > 1 else ""
        super().__init__("ChildFailed", count + "; ".join(named))
        self.children = children
        self.root_cause = next((child.cause for child in children if child.cause), None)


def check_return_keys(return_keys: object) -> None:
    if return_keys is not None and not isinstance(return_keys, (list, tuple)):
        raise TypeError("return_keys must be a list of names")


class Child:
    """An enqueued chain. Its fields change only when it is waited for."""

    def __init__(self, client: Client, answer: dict[str, str], files: Files | None) -> None:
        self._client = client
        self._files = files
        self._results: dict[str, Any] = {}
        self.id = answer["id"]
        self.name = answer["name"]
        self.phase = "Running"
        self.error: str | None = None
        self.cause: Cause | None = None

    def __repr__(self) -> str:
        return f"<Child {self.name} {self.phase}>"

    def _results_in(self, answer: dict[str, Any]) -> dict[str, Any]:
        results: dict[str, Any] = answer["results"]
        return self._files.received(results, answer.get("files", ())) if self._files else results

    def _settle(self, outcome: dict[str, Any]) -> None:
        self._results = self._results_in(outcome)
        self.error = outcome.get("error")
        self.cause = Cause(outcome["cause"]) if "cause" in outcome else None
        self.phase = outcome["phase"]

    @property
    def done(self) -> bool:
        return self.phase != "Running"

    @property
    def succeeded(self) -> bool:
        return self.phase == "Succeeded"

    @property
    def failed(self) -> bool:
        return self.phase == "Failed"

    @property
    def cancelled(self) -> bool:
        return self.phase == "Cancelled"

    @property
    def results(self) -> dict[str, Any]:
        """What its services returned; after a failure, those that succeeded."""
        if not self.done:
            raise BatonError("NotFinished", f"Wait for the child {self.name} before reading its results")
        return self._results

    def get_results(
        self,
        *,
        return_keys: Sequence[str] | None = None,
        merge_children: bool = False,
        include_inputs: bool = False,
        last_step_only: bool = False,
    ) -> Any:
        """A dict, or with `return_keys` a tuple: None for an unknown name, the whole dict for "*"."""
        check_return_keys(return_keys)
        results = self.results
        knobs = {"mergeChildren": merge_children, "includeInputs": include_inputs, "lastStepOnly": last_step_only}
        if any(knobs.values()):
            results = self._results_in(self._client.post("results", {"id": self.id, **knobs}))
        return (
            results
            if return_keys is None
            else tuple(results if key == "*" else results.get(key) for key in return_keys)
        )
