"""A file or a folder as a value."""

from __future__ import annotations

import os

TYPE_CHECKING = False
if TYPE_CHECKING:
    from pathlib import Path
    from typing import IO, Any, Protocol

    class Origin(Protocol):
        """Where a file that another call made comes from."""

        handle: dict[str, Any]

        def path(self) -> str: ...


class File:
    """A file or a folder that goes from one service to another. It works wherever a path does."""

    _origin: Origin | None = None

    def __init__(self, path: str | os.PathLike[str]) -> None:
        if isinstance(path, File):
            vars(self).update(vars(path))
        elif isinstance(path, (str, os.PathLike)) and os.fspath(path):
            self._path: str = os.path.abspath(path)
        else:
            raise TypeError(f"File() takes a path, not {path!r:.60}")

    def __fspath__(self) -> str:
        return self._origin.path() if self._origin else self._path

    __str__ = __fspath__

    def __repr__(self) -> str:
        return f"File({self.name if self._origin else self._path!r})"

    def __eq__(self, other: object) -> bool:
        return isinstance(other, File) and self._identity() == other._identity()

    def __hash__(self) -> int:
        return hash(self._identity())

    def _identity(self) -> object:
        return self._origin.handle["id"] if self._origin else self._path

    def __reduce__(self) -> tuple[type[File], tuple[str]]:
        """Another process, as in `multiprocessing`, gets the path."""
        return File, (os.fspath(self),)

    def __deepcopy__(self, _memo: object) -> File:
        return self

    def __truediv__(self, name: str | os.PathLike[str]) -> Path:
        return self.path / name

    @property
    def path(self) -> Path:
        from pathlib import Path

        return Path(self)

    @property
    def name(self) -> str:
        """The last part of its path."""
        return str(self._origin.handle["name"]) if self._origin else os.path.basename(self._path)

    def is_dir(self) -> bool:
        return "folder" in self._origin.handle if self._origin else os.path.isdir(self._path)

    def open(self, mode: str = "r", **options: Any) -> IO[Any]:
        """As the built-in `open`, but text is UTF-8 unless you say otherwise."""
        return open(self, mode, **(options if "b" in mode else {"encoding": "utf-8", **options}))

    def read_bytes(self) -> bytes:
        with open(self, "rb") as file:
            return file.read()

    def read_text(self, encoding: str = "utf-8-sig") -> str:
        with open(self, encoding=encoding) as file:
            return file.read()
