"""A call's files: handles become `File`s on the way in, and `File`s become handles on the way out."""

from __future__ import annotations

import os
import re
import threading
import time
from functools import partial

from baton_disk import new_folder
from baton_errors import BatonError
from baton_file import File
from baton_surroundings import remove
from baton_tar import walk
from baton_transfer import Content, Transfers, in_parallel

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable, Iterable
    from typing import Any

    from baton_transfer import Handle

# File times are coarse, so a change just after a write may leave them as they were.
_SETTLED_NANOSECONDS = 50_000_000


class _Stored:
    """A file that another call made. It is downloaded when its path is first needed."""

    def __init__(self, handle: Handle, download: Callable[[Handle], str]) -> None:
        self.handle = handle
        self.local: str | None = None
        self._download = download
        self._lock = threading.Lock()

    def path(self) -> str:
        with self._lock:
            self.local = self.local or self._download(self.handle)
            return self.local


def _fingerprint(path: str) -> int | None:
    """Changes when the content does. There is none while a change could go unnoticed."""
    settled, fingerprint = time.time_ns() - _SETTLED_NANOSECONDS, 0
    for entries in ([(b"", os.stat(path))], walk(os.fsencode(path) + b"/") if os.path.isdir(path) else ()):
        for name, status in entries:
            if status.st_ctime_ns > settled:
                return None
            fingerprint = hash((fingerprint, name, status.st_ino, status.st_size, status.st_ctime_ns))
    return fingerprint


def _check_handle(handle: Any) -> None:
    """Its name becomes a part of a path."""
    fields = handle if isinstance(handle, dict) else {}
    name = fields.get("name")
    if not (
        isinstance(name, str)
        and re.fullmatch(r"(?!\.\.?\Z)[^/\0]+", name)
        and isinstance(fields.get("size"), int)
        and all(isinstance(fields.get(key), str) for key in ("id", "sha256"))
    ):
        raise BatonError("FileMissing", f"{handle!r:.200} is not a file's handle")


def _flat(values: Iterable[object]) -> list[object]:
    return [each for value in values for each in (_flat(value) if isinstance(value, list) else [value])]


class Files:
    def __init__(self, declared: dict[str, Any]) -> None:
        self._declared = declared
        self._transfers = Transfers(declared["api"])
        self._stored: dict[tuple[str, str], _Stored] = {}
        # What each path was when it last came from the store or went there, and its fingerprint then.
        self._known: dict[str, tuple[Handle, int | None]] = {}

    def _download(self, handle: Handle) -> str:
        path = f"{new_folder()}/{handle['name']}"
        self._transfers.download(handle, path)
        self._known[path] = (handle, None)
        return path

    def _file(self, value: Any) -> Any:
        """A fan-out nests lists, and leaves null for an item that gave nothing."""
        if value is None or isinstance(value, File):
            return value
        if isinstance(value, list):
            return [self._file(item) for item in value]
        _check_handle(value)
        file, key = File.__new__(File), (value["id"], value["name"])
        file._origin = self._stored.setdefault(key, _Stored(value, self._download))
        return file

    def received(self, values: dict[str, Any], names: Iterable[str] | None = None) -> dict[str, Any]:
        """Without `names`, the values are the call's own arguments or bag."""
        wanted = {*self._declared["params"], *self._declared.get("bag", ())} if names is None else set(names)
        return {name: self._file(value) if name in wanted else value for name, value in values.items()}

    def arguments(self, args: dict[str, Any], *, lazily: bool) -> dict[str, Any]:
        """`lazily` suits a parent, which often only passes its files on."""
        args = self.received(args)
        values = [args.get(name) for name in self._declared["params"] if not lazily]
        in_parallel([file.__fspath__ for file in _flat(values) if isinstance(file, File)])
        return args

    def handle_of(self, file: File) -> Handle:
        """Uploads it, unless the store has it as it now is."""
        if isinstance(file._origin, _Stored) and not file._origin.local:
            return file._origin.handle
        path = os.fspath(file)
        if not os.path.exists(path):
            if file._origin:
                return file._origin.handle
            raise FileNotFoundError(f"There is no file at {path}")
        if not self._is_unchanged(path):
            self._known[path] = (self._transfers.upload(path, Content(path)), None)
        return self._known[path][0]

    def _is_unchanged(self, path: str) -> bool:
        if path not in self._known:
            return False
        (handle, before), now = self._known[path], _fingerprint(path)
        if now is None or now != before:
            content = Content(path)
            if content.size != handle["size"] or content.sha256() != handle["sha256"]:
                return False
            self._known[path] = (handle, now)
        return True

    def remove_downloads(self, but: Iterable[object] = ()) -> None:
        """`but` are the arguments that the next item of a batch has too. Their files stay if they are unchanged."""
        shared = _flat(but)
        for key, stored in list(self._stored.items()):
            path = stored.local
            try:
                is_wanted = path and stored.handle in shared and self._known[path][0] is stored.handle
                if path and is_wanted and self._is_unchanged(path):
                    continue
            except (OSError, BatonError):
                pass  # It has been removed, or made unfit to store.
            del self._stored[key]
            if path and os.path.lexists(os.path.dirname(path)):
                remove(os.path.dirname(path))

    def passed_on(self, file: File) -> Handle | None:
        """A result that is not declared as a file may still pass on another call's, as a plugin's "*" does."""
        return self.handle_of(file) if file._origin else None

    def _result(self, name: str, value: object, is_list: bool) -> object:
        if is_list:
            if isinstance(value, (str, dict, os.PathLike)) or not hasattr(value, "__iter__"):
                raise BatonError("InvalidResults", f'The result "{name}" must be a list of files, not {value!r:.100}')
            return in_parallel([partial(self._result, name, item, False) for item in value])
        if not isinstance(value, (str, os.PathLike)) or value == "":
            raise BatonError("InvalidResults", f'The result "{name}" must be a File or a path, not {value!r:.100}')
        try:
            return self.handle_of(File(value))
        except FileNotFoundError as error:
            raise _Absent("InvalidResults", f'The result "{name}" is missing: {str(error)[:300]}') from None

    def results(self, value: Any, returns: list[str]) -> object:
        """What the script returned, with a handle for each result that is declared as a file."""
        declared = self._declared["results"]
        if not declared:
            return value
        if not isinstance(value, dict):
            # Not by position, since the API server sorts the names under `results`.
            if len(returns) > 1 and value is not None:
                raise BatonError("InvalidResults", f"It must return a dict with the keys {', '.join(returns)}")
            is_wrapped = isinstance(value, tuple) and len(value) == 1 and "list" not in declared[returns[0]]
            value = {} if value is None else {returns[0]: value[0] if is_wrapped else value}
        results = dict(value)
        for name, result in declared.items():
            given = results.pop(name, None)
            try:
                if given is not None:
                    results[name] = self._result(name, given, "list" in result)
            except _Absent as absent:
                if "list" in result:
                    raise
                # Only the operator knows whether it is optional.
                os.write(2, f"baton: {absent}\n".encode(errors="replace"))
        return results


class _Absent(BatonError):
    pass
