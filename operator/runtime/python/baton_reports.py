"""A call's progress and metrics. The script checks each report, and its supervisor adds them up and writes frames."""

from __future__ import annotations

import time

from baton_json import decode, encode

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable, Mapping, Sequence
    from typing import Any

# The rules are those of api/service-metrics.ts.
_CALL_SERIES, _MOST_LABELS, _LABEL_CHARACTERS, _MOST_BUCKETS = 100, 8, 128, 20
_DEFAULT_BUCKETS = (0.01, 0.05, 0.1, 0.5, 1, 5, 10, 60, 300, 1800)
_NAME_RULE = "1 to 63 lower-case letters, digits or underscores that start with a letter"
_RESERVED_LABELS = ("run_namespace", "run_service", "le", "quantile")
_INTERVAL_SECONDS = {"progress": 0.5, "metrics": 2.0}
_INFINITY = float("inf")


def _number(value: Any) -> float:
    """Not a number, unless it is a finite one. NumPy's and `Decimal` count."""
    number = float(value) if hasattr(value, "__float__") and not isinstance(value, str) else _INFINITY
    return number if abs(number) < _INFINITY else float("nan")


def _is_name(name: object) -> bool:
    is_word = isinstance(name, str) and name.isascii() and name.isidentifier()
    return is_word and len(str(name)) <= 63 and name == str(name).lower().lstrip("_")


def _problem(kind: str, name: str, labels: dict[str, str], buckets: list[float]) -> str | None:
    if not _is_name(name):
        return f"a metric's name must be {_NAME_RULE}"
    if kind != "counter" and name.endswith(("_total", "_bucket", "_sum", "_count")):
        return f"the name of a {kind} cannot end in _total, _bucket, _sum or _count"
    if len(labels) > _MOST_LABELS:
        return f"a metric may have at most {_MOST_LABELS} labels"
    if len(buckets) > _MOST_BUCKETS or not all(low < high for low, high in zip([-_INFINITY, *buckets], buckets)):
        return f"buckets must be at most {_MOST_BUCKETS} finite numbers that rise"
    for label, text in labels.items():
        if not _is_name(label):
            return f"a label's name must be {_NAME_RULE}"
        if label in _RESERVED_LABELS:
            return f'the label "{label}" is reserved'
        if len(text) > _LABEL_CHARACTERS:
            return f'the label "{label}" is over {_LABEL_CHARACTERS} characters'
    return None


class Reporter:
    """In the script's process."""

    def __init__(self, send: Callable[[str, str], None]) -> None:
        self._send = send
        self._sent_at = -_INFINITY
        self._sent: tuple[float, float] | None = None

    def progress(self, done: float, total: float) -> None:
        done, total = _number(done), _number(total)
        if not (done >= 0 and total >= 0):
            raise ValueError("task.progress takes two numbers that are not negative: how much is done, and the total")
        # A tight loop should not pay for a write that moves the bar by less than a thousandth.
        state, now = (1000 * done // (total or 1), total), time.monotonic()
        if state != self._sent or now >= self._sent_at + _INTERVAL_SECONDS["progress"]:
            self._sent, self._sent_at = state, now
            self._send("progress", f"{done!r} {total!r}")

    def record(
        self, kind: str, name: str, value: float, labels: Mapping[str, object] | None, buckets: Sequence[float] | None
    ) -> None:
        value = _number(value)
        if not value >= (0 if kind == "counter" else -_INFINITY):
            raise ValueError(f"task.{kind} takes a finite number{' that is not negative' if kind == 'counter' else ''}")
        texts = {
            key: str(text).lower() if isinstance(text, bool) else str(text) for key, text in (labels or {}).items()
        }
        bounds = [_number(bound) for bound in (_DEFAULT_BUCKETS if buckets is None else buckets)]
        problem = _problem(kind, name, texts, bounds)
        if problem:
            raise ValueError(f"task.{kind}: {problem}")
        self._send("metric", encode([kind, name, texts, value, bounds], "metric"))


class Reports:
    """In the supervisor. Each frame has the whole of the progress or of the metrics, so only the latest matters."""

    def __init__(self, report: Callable[[str, str], None]) -> None:
        self._report = report
        self._progress = ""
        self._series: dict[object, dict[str, Any]] = {}
        self._overflowed = False
        self._unwritten: set[str] = set()
        self._due_at = dict.fromkeys(_INTERVAL_SECONDS, 0.0)

    def take(self, kind: bytes, payload: str) -> None:
        if kind == b"progress":
            self._progress = payload
        else:
            self._record(*decode(payload))
        self._unwritten.add("progress" if kind == b"progress" else "metrics")

    def _record(self, kind: str, name: str, labels: dict[str, str], value: float, buckets: list[float]) -> None:
        key = (kind, name, *sorted(labels.items()))
        if key not in self._series and len(self._series) >= _CALL_SERIES:
            self._overflowed = True
            return
        series = self._series.setdefault(key, {"kind": kind, "name": name, "labels": labels, "value": 0})
        updated = value if kind == "gauge" else series["value"] + value
        if abs(updated) < _INFINITY:
            series["value"] = updated
        if kind == "histogram":
            bounds = series.setdefault("buckets", buckets)
            series.setdefault("counts", [0] * (len(bounds) + 1))[sum(bound < value for bound in bounds)] += 1

    def write(self, *, at_once: bool = False) -> float | None:
        """Gives the time when what is left is due."""
        now = time.monotonic()
        for kind in [kind for kind in self._unwritten if at_once or now >= self._due_at[kind]]:
            self._unwritten.remove(kind)
            self._due_at[kind] = now + _INTERVAL_SECONDS[kind]
            metrics = {"series": list(self._series.values()), "overflowed": self._overflowed}
            self._report(kind, self._progress if kind == "progress" else encode(metrics, "metrics"))
        return min((self._due_at[kind] for kind in self._unwritten), default=None)
