"""One attempt's dealings with the task API."""

from __future__ import annotations

import threading
import time
from collections.abc import Iterable, Iterator, Mapping, Sequence
from functools import partial

from baton_child import Child
from baton_client import Client
from baton_errors import WaitTimeout
from baton_frames import sha256
from baton_json import decode, encode
from baton_steps import manifest_steps

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from baton_files import Files

_LONGEST_POLL_SECONDS = 20
# A poll names every awaited child, so a wide fan-out polls less often.
_CHILDREN_PER_SECOND = 10_000


class Children:
    def __init__(self, call: dict[str, Any], texts: dict[str, str], files: Files | None) -> None:
        """`texts` is the JSON of each value in the call's bag."""
        self.client = Client(call["api"])
        self._item: int | None = call.get("item")
        self._texts, self._files = texts, files
        self._lock = threading.Lock()
        self._occurrences: dict[bytes, int] = {}
        self._enqueued = 0
        self._bag_texts: dict[str, str] | None = None
        # Those not yet waited for, in the order of enqueueing.
        self._unclaimed: dict[Child, None] = {}

    def describe(self, chain: object, inject: Mapping[str, object] | None, once: str | None = None) -> str:
        """A request's body. An injected value that the operator already has is sent by name alone."""
        write = partial(encode, store=self._files.handle_of if self._files else None)
        parts = [f'"steps":{write(manifest_steps(chain), "chain")}']
        if self._item is not None:
            parts.append(f'"item":{self._item}')
        if once is not None:
            parts.append(f'"once":{encode(once, "once")}')
        if inject is not None:
            if not isinstance(inject, Mapping):
                raise TypeError("inject must be a dict of named values")
            if self._bag_texts is None:
                self._bag_texts = {name: encode(decode(text), name) for name, text in self._texts.items()}
            known = self._bag_texts
            same = {
                name for name in inject if name in known and write(inject[name], f"inject[{name!r}]") == known[name]
            }
            parts.append(f'"inherit":{encode(sorted(same), "inherit")}')
            parts.append(f'"inject":{write({name: inject[name] for name in inject if name not in same}, "inject")}')
        return "{" + ",".join(parts) + "}"

    def enqueue(self, body: str, *, claimed: bool) -> Child:
        """`claimed` says that the caller will wait for the child itself."""
        digest = sha256(body.encode(errors="backslashreplace")).digest()
        with self._lock:
            index, occurrence = self._enqueued, self._occurrences.get(digest, 0)
            self._enqueued += 1
            self._occurrences[digest] = occurrence + 1
        child = Child(
            self.client, self.client.post(f"children?occurrence={occurrence}&index={index}", body), self._files
        )
        if not claimed:
            self._unclaimed[child] = None
        return child

    def chosen(self, named: Iterable[Child] | None) -> list[Child]:
        """The children that a script named, or else all that it has not waited for."""
        children = list(self._unclaimed if named is None else named)
        if not all(isinstance(child, Child) for child in children):
            raise TypeError("Expected a child from task.enqueue")
        return list(dict.fromkeys(children))

    def claim(self, child: Child) -> None:
        self._unclaimed.pop(child, None)

    def _poll(self, children: Sequence[Child], seconds: float = _LONGEST_POLL_SECONDS) -> None:
        time.sleep(len(children) / _CHILDREN_PER_SECOND)
        answer = self.client.post("wait", {"ids": [child.id for child in children], "seconds": seconds})
        outcomes = {outcome["id"]: outcome for outcome in answer["finished"]}
        for child in children:
            if child.id in outcomes:
                child._settle(outcomes[child.id])

    def ending(self, children: Sequence[Child], max_wait: float | None = None) -> Iterator[Child]:
        """Yields each child once it has ended."""
        deadline = time.monotonic() + (float("inf") if max_wait is None else max_wait)
        expired = False
        while True:
            ended = dict.fromkeys(child for child in children if child.done)
            children = [child for child in children if child not in ended]
            yield from ended
            if not children:
                return
            if expired and not ended:
                raise WaitTimeout("WaitTimeout", f"Still waiting for a child after {max_wait} s")
            self._poll(children, min(max(deadline - time.monotonic(), 0), _LONGEST_POLL_SECONDS))
            expired = time.monotonic() >= deadline

    def join(self, children: Sequence[Child], max_wait: float | None = None) -> None:
        """Waits until all have ended; they then count as waited for."""
        for child in list(self.ending(children, max_wait)):
            self.claim(child)

    def run_all(self, bodies: Sequence[str], limit: int) -> list[Child]:
        """Checks every chain, then runs them at most `limit` at a time."""
        for body in dict.fromkeys(bodies):
            self.client.post("check", body)
        children: list[Child] = []
        running: list[Child] = []
        for body in bodies:
            while len(running) >= limit:
                self._poll(running)
                running = [child for child in running if not child.done]
            children.append(self.enqueue(body, claimed=True))
            running.append(children[-1])
        self.join(running)
        return children
