"""Help from a docstring in Google's, NumPy's or Sphinx's style."""

from __future__ import annotations

import inspect
import re
from collections.abc import Iterator
from typing import NamedTuple

_PARAMS = "Args|Arguments|Parameters|Params|Keyword Args|Keyword Arguments|Other Parameters"
_TITLES = f"{_PARAMS}|Returns?|Yields|Raises|Examples?|Notes?|See Also"
_SECTION = re.compile(rf"^(?:({_TITLES})(?::[ ]*$|\n-{{3,}}$)|(?=:\w[^:\n]*:(?!`)))", re.MULTILINE)
_FIELD = re.compile(r":(?:(?:param|parameter|arg|key|keyword) (?:[^:]* )?(\w+)|returns?):(.*)", re.DOTALL)
_GOOGLE_ENTRY = re.compile(r"\**(\w+) *(?:\(.*?\))? *:(.*)", re.DOTALL)
_NUMPY_ENTRY = re.compile(r"\**(\w+(?:, *\w+)*)[^\n]*(.*)", re.DOTALL)


class Help(NamedTuple):
    description: str
    params: dict[str, str]
    returns: str


def _one_line(text: str) -> str:
    return " ".join(text.split())


def _entries(body: str) -> list[str]:
    """Each begins on a line that is indented least."""
    return re.split(r"\n(?=\S)", inspect.cleandoc("\n" + body))


def _params(body: str, is_numpy: bool) -> Iterator[tuple[str, str]]:
    for entry in _entries(body):
        if match := (_NUMPY_ENTRY if is_numpy else _GOOGLE_ENTRY).match(entry):
            for name in match[1].split(","):
                yield name.strip(), _one_line(match[2])


def parse(docstring: str | None) -> Help:
    text = inspect.cleandoc(docstring or "")
    starts = list(_SECTION.finditer(text))
    params: dict[str, str] = {}
    returns = ""
    for start, end in zip(starts, [*(each.start() for each in starts[1:]), len(text)]):
        title, body, is_numpy = start[1] or "", text[start.end() : end], start[0].endswith("-")
        if re.fullmatch(_PARAMS, title):
            params.update(_params(body, is_numpy))
        elif title.startswith("Return"):
            returns = _one_line(body.strip().partition("\n")[2] if is_numpy else body)
        elif not title and (field := _FIELD.match(body)):
            if field[1]:
                params[field[1]] = _one_line(field[2])
            else:
                returns = _one_line(field[2])
    return Help(text[: starts[0].start() if starts else None].strip(), params, returns)
