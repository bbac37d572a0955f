"""Moves files to and from the store, by addresses that the task API gives. Memory does not grow with their size."""

from __future__ import annotations

import hashlib
import http.client
import io
import os
import queue
import threading
import time
from collections.abc import Callable, Iterator
from functools import cache, partial
from urllib.parse import urlsplit

from baton_client import Client
from baton_disk import raise_if_full
from baton_errors import BatonError
from baton_surroundings import remove
from baton_tar import Archive, changed, file_chunks
from baton_untar import unpack

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any, TypeVar

    _T = TypeVar("_T")
    Handle = dict[str, Any]
    Address = dict[str, str]

_CHUNK = 1 << 20
_PARTS_AT_ONCE = 4
_CHUNKS_AHEAD_OF_HASH = 8
_SILENCE_SECONDS = 30
_PATIENCE_SECONDS = 60
_LONGEST_PAUSE_SECONDS = 2


class _Trouble(Exception):
    """Another try may go better."""


_PASSING = (_Trouble, OSError, http.client.HTTPException)


def _patiently(what: str, attempt: Callable[[], _T]) -> _T:
    setting = os.environ.get("BATON_STORE_SECONDS", "")
    patience = int(setting) if setting.isdecimal() else _PATIENCE_SECONDS
    deadline, pause = 0.0, 0.05
    while True:
        try:
            return attempt()
        except _PASSING as error:
            if isinstance(error, PermissionError) and error.filename:
                raise  # The script's own file, not the network.
            deadline = deadline or time.monotonic() + patience
            if time.monotonic() >= deadline:
                raise BatonError("StoreUnavailable", f"Could not {what} in {patience} s: {error}") from None
        time.sleep(pause)
        pause = min(pause * 2, _LONGEST_PAUSE_SECONDS)


def in_parallel(jobs: list[Callable[[], _T]], limit: int = _PARTS_AT_ONCE) -> list[_T]:
    """Their results, in order. After an error no more are started."""
    results: dict[int, _T] = {}
    errors: list[BaseException] = []
    waiting = iter(list(enumerate(jobs)))

    def work() -> None:
        try:
            for index, job in waiting:
                if not errors:
                    results[index] = job()
        except BaseException as error:
            errors.append(error)

    threads = [threading.Thread(target=work, daemon=True) for _ in jobs[1:limit]]
    for thread in threads:
        thread.start()
    work()
    for thread in threads:
        thread.join()
    if errors:
        raise errors[0]
    return [results[index] for index in range(len(jobs))]


@cache
def _trusting(authority: str | None) -> Any:
    """The install's own certificate authority, or else the image's. Loading those is slow."""
    return __import__("ssl").create_default_context(cadata=authority)


def _open(address: Address) -> tuple[http.client.HTTPConnection, str]:
    url = urlsplit(address["url"])
    target = url.path + (f"?{url.query}" if url.query else "")
    if url.scheme != "https":
        return http.client.HTTPConnection(url.netloc, timeout=_SILENCE_SECONDS), target
    context = _trusting(address.get("ca"))
    return http.client.HTTPSConnection(url.netloc, timeout=_SILENCE_SECONDS, context=context), target


def _refused(response: http.client.HTTPResponse) -> _Trouble:
    """Only S3's code, since the rest of its answer can repeat the signed address."""
    code = response.read(4096).partition(b"<Code>")[2].partition(b"<")[0].decode(errors="replace")
    return _Trouble(f"the store answered {response.status} {code or response.reason}")


def _put(address: Address, size: int, chunks: Iterator[bytes]) -> str:
    connection, target = _open(address)
    try:
        connection.request("PUT", target, chunks, {"Content-Length": str(size)})
        response = connection.getresponse()
        if response.status == http.HTTPStatus.INSUFFICIENT_STORAGE:
            raise BatonError("DiskFull", "The store is full")
        if response.status != http.HTTPStatus.OK:
            raise _refused(response)
        return response.headers.get("ETag", "")
    finally:
        connection.close()


class Content:
    """The bytes that stand for a path in the store."""

    def __init__(self, path: str) -> None:
        self.is_folder = os.path.isdir(path)
        self.chunks: Callable[[int, int], Iterator[bytes]]
        if self.is_folder:
            archive = Archive(path)
            self.size, self.chunks = archive.size, archive.chunks
        elif os.path.isfile(path):
            self.size, self.chunks = os.path.getsize(path), partial(file_chunks, path)
        else:
            raise BatonError("FileUnsafe", f"{path} is a device, a pipe or a socket")

    def sha256(self) -> str:
        digest = hashlib.sha256()
        for chunk in self.chunks(0, self.size):
            digest.update(chunk)
        return digest.hexdigest()


class _Download(io.RawIOBase):
    """An object's bytes. After a break it goes on from where it was, with a new address."""

    def __init__(self, address: Callable[[], Address], handle: Handle) -> None:
        self._address, self._name, self._size = address, handle["name"], handle["size"]
        self._received = 0
        self._connection: http.client.HTTPConnection | None = None
        self._response: http.client.HTTPResponse | None = None
        self._digest = hashlib.sha256()
        # Hashing is the slowest part, so it has a thread of its own.
        self._unhashed: queue.Queue[bytes] = queue.Queue(_CHUNKS_AHEAD_OF_HASH)
        self._hasher = threading.Thread(target=self._hash, daemon=True)
        self._hasher.start()

    def _hash(self) -> None:
        while chunk := self._unhashed.get():
            self._digest.update(chunk)

    def _request(self) -> http.client.HTTPResponse:
        self._connection, target = _open(self._address())
        self._connection.request("GET", target, headers={"Range": f"bytes={self._received}-"} if self._received else {})
        response = self._connection.getresponse()
        if response.status == http.HTTPStatus.NOT_FOUND:
            raise BatonError("FileMissing", f"{self._name} is not in the store")
        if response.status not in (http.HTTPStatus.OK, http.HTTPStatus.PARTIAL_CONTENT):
            raise _refused(response)
        # A proxy may ignore the range.
        start = self._received if response.status == http.HTTPStatus.PARTIAL_CONTENT else 0
        if response.length is not None and start + response.length != self._size:
            raise BatonError("FileCorrupt", f"{self._name} has {start + response.length} bytes, not {self._size}")
        while start < self._received:
            start += len(self._some(response, self._received - start))
        return response

    def _some(self, response: http.client.HTTPResponse, most: int) -> bytes:
        chunk = response.read(min(most, _CHUNK))
        if most and not chunk:
            raise _Trouble("the store closed the connection")
        return chunk

    def _next(self, most: int) -> bytes:
        try:
            self._response = self._response or self._request()
            return self._some(self._response, min(most, self._size - self._received))
        except _PASSING:
            self._disconnect()
            raise

    def chunk(self, most: int = _CHUNK) -> bytes:
        """Empty at the end."""
        chunk = _patiently(f"download {self._name}", partial(self._next, most))
        if chunk:
            self._received += len(chunk)
            self._unhashed.put(chunk)
        return chunk

    def readable(self) -> bool:
        return True

    def readinto(self, buffer: Any) -> int:
        chunk = self.chunk(len(buffer))
        buffer[: len(chunk)] = chunk
        return len(chunk)

    def check(self, sha256: str) -> None:
        while self.chunk():
            pass
        self.close()
        if self._digest.hexdigest() != sha256:
            raise BatonError("FileCorrupt", f"{self._name} has the SHA-256 {self._digest.hexdigest()}, not {sha256}")

    def _disconnect(self) -> None:
        for each in (self._response, self._connection):
            if each:
                each.close()
        self._response = self._connection = None

    def close(self) -> None:
        if not self.closed:
            self._disconnect()
            self._unhashed.put(b"")
            self._hasher.join()
        super().close()


def _save(source: _Download, handle: Handle, path: str) -> None:
    if not handle.get("folder"):
        with open(path, "xb") as file:
            while chunk := source.chunk():
                file.write(chunk)
        return source.check(handle["sha256"])
    os.mkdir(path)
    reader = io.BufferedReader(source, _CHUNK)
    try:
        unpack(reader.read, path)
    except BatonError as error:
        if error.reason == "FileUnsafe":
            source.check(handle["sha256"])  # Damage can look like malice.
        raise
    source.check(handle["sha256"])


class Transfers:
    def __init__(self, url: str) -> None:
        self._client = Client(url)

    def _ask(self, route: str, request: dict[str, object], refusal: str = "StoreUnavailable") -> Any:
        try:
            answer = self._client.post_once(route, request)
        except BatonError as error:
            raise BatonError(
                error.reason if error.reason.startswith(("File", "Disk")) else refusal, str(error)
            ) from None
        if isinstance(answer, str):
            raise _Trouble(answer)
        return answer

    def download(self, handle: Handle, path: str) -> None:
        """Nothing is at `path` until all of it has been checked."""
        try:
            self._download(handle, path)
        except BatonError as error:
            if error.reason != "FileCorrupt":
                raise
        else:
            return
        self._download(handle, path)

    def _download(self, handle: Handle, path: str) -> None:
        unchecked = f"{os.path.dirname(path)}/.baton-{os.urandom(6).hex()}"
        try:
            with _Download(lambda: self._ask("files/read", {"file": handle}, "FileMissing"), handle) as source:
                _save(source, handle, unchecked)
            os.rename(unchecked, path)
        except OSError as error:
            raise_if_full(error, f"{handle['name']}, which has {handle['size']:,} bytes")
            raise
        finally:
            if os.path.exists(unchecked):
                remove(unchecked)

    def upload(self, path: str, content: Content) -> Handle:
        name, size = os.path.basename(path) or "root", content.size
        patiently = partial(_patiently, f"upload {name}")
        begun: Any = patiently(lambda: self._ask("files", {"size": size}))
        upload, part_size = {"id": begun["id"], "upload": begun["upload"]}, begun["partSize"]

        def send(start: int, chunks: Callable[[int, int], Iterator[bytes]]) -> dict[str, object]:
            number, end = start // part_size + 1, min(start + part_size, size)
            request = {**upload, "number": number, "size": end - start}
            etag = patiently(lambda: _put(self._ask("files/part", request), end - start, chunks(start, end)))
            return {"number": number, "etag": etag}

        starts = range(0, size or 1, part_size)
        parts: list[Any]
        if content.is_folder or len(starts) == 1:
            # Threads would only take turns at a folder's many small reads.
            hashed = _HashedAsSent(content)
            parts, sha256 = [send(start, hashed.chunks) for start in starts], hashed.digest.hexdigest()
        else:
            jobs: list[Callable[[], Any]] = [partial(send, start, content.chunks) for start in starts]
            before = os.stat(path).st_mtime_ns
            sha256, *parts = in_parallel([content.sha256, *jobs], _PARTS_AT_ONCE + 1)
            if os.stat(path).st_mtime_ns != before:
                raise changed(path)
        about = {"name": name, "size": size, "sha256": sha256, **({"folder": True} if content.is_folder else {})}
        completed: Any = patiently(lambda: self._ask("files/complete", {**upload, "parts": parts, **about}))
        return dict(completed["file"])


class _HashedAsSent:
    """For parts that go in order. One that is sent again is hashed again, from where it began."""

    def __init__(self, content: Content) -> None:
        self._content = content
        self.digest = hashlib.sha256()
        self._start, self._before = 0, self.digest

    def chunks(self, start: int, end: int) -> Iterator[bytes]:
        if start != self._start:
            self._start, self._before = start, self.digest
        self.digest = self._before.copy()
        for chunk in self._content.chunks(start, end):
            self.digest.update(chunk)
            yield chunk
