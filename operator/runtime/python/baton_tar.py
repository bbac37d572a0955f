"""A folder as a tar stream. The same content gives the same bytes, whoever made it and whenever."""

from __future__ import annotations

import bisect
import os
import stat
from collections.abc import Iterator

from baton_errors import BatonError
from baton_untar import check_links, unsafe

_BLOCK = 512
_CHUNK = 1 << 20
_LARGEST_PLAIN_SIZE = 8**11 - 1
_FILE, _LINK, _FOLDER, _EXTENDED = b"0", b"2", b"5", b"x"
_AFTER_LINK = (b"ustar\x0000" + bytes(64) + b"0000000\0" * 2).ljust(255, b"\0")
_FIXED_SUM = sum(_AFTER_LINK) + sum(b" " * 8)


def changed(path: str | bytes) -> BatonError:
    return BatonError("FileCorrupt", f"{os.fsdecode(path)} changed while it was being stored")


def file_chunks(path: str | bytes, start: int, end: int) -> Iterator[bytes]:
    try:
        file = os.open(path, os.O_RDONLY)
    except FileNotFoundError:
        raise changed(path) from None
    try:
        while start < end:
            chunk = os.pread(file, min(end - start, _CHUNK), start)
            if not chunk:
                raise changed(path)
            start += len(chunk)
            yield chunk
    finally:
        os.close(file)


def _block(name: bytes, kind: bytes, mode: int, size: int, link: bytes) -> bytes:
    numbers = b"%07o\0%07o\0%07o\0%011o\0%011o\0" % (mode, 0, 0, size, 0)
    checksum = b"%06o\0 " % (_FIXED_SUM + sum(name + numbers + kind + link))
    return b"".join((name.ljust(100, b"\0"), numbers, checksum, kind, link.ljust(100, b"\0"), _AFTER_LINK))


def _pax_record(key: bytes, value: bytes) -> bytes:
    rest = b" %s=%s\n" % (key, value)
    # The length counts its own digits.
    return b"%d%s" % (len(rest) + len(str(len(rest) + len(str(len(rest))))), rest)


def _extended(name: bytes, size: int, link: bytes) -> bytes:
    """A PAX header with what the plain one cannot hold. Most entries need none."""
    records = b""
    for key, text in ((b"linkpath", link), (b"path", name)):
        if len(text) > 100 or not text.isascii():
            records += _pax_record(key, text)
    if size > _LARGEST_PLAIN_SIZE:
        records += _pax_record(b"size", b"%d" % size)
    if not records:
        return b""
    return _block(b"PaxHeader", _EXTENDED, 0o644, len(records), b"") + records + bytes(-len(records) % _BLOCK)


def _header(name: bytes, kind: bytes, mode: int, size: int, link: bytes) -> bytes:
    plain = _block(name[:100], kind, mode, size if size <= _LARGEST_PLAIN_SIZE else 0, link[:100])
    return _extended(name, size, link) + plain


def walk(folder: bytes, prefix: bytes = b"") -> Iterator[tuple[bytes, os.stat_result]]:
    """Sorted by name, with each folder just before what it holds."""
    for name in sorted(os.listdir(folder + prefix)):
        status = os.lstat(folder + prefix + name)
        yield prefix + name, status
        if stat.S_ISDIR(status.st_mode):
            yield from walk(folder, prefix + name + b"/")


class Archive:
    """It is never written out or held whole: any range of it is made from the folder when it is asked for."""

    def __init__(self, folder: str) -> None:
        self._folder = os.fsencode(folder) + b"/"
        self._entries: list[tuple[bytes, bytes, int, int, bytes]] = []
        self._offsets = [0]
        for name, status in walk(self._folder):
            if stat.S_ISREG(status.st_mode):
                entry = (name, _FILE, 0o755 if status.st_mode & 0o100 else 0o644, status.st_size, b"")
            elif stat.S_ISDIR(status.st_mode):
                entry = (name + b"/", _FOLDER, 0o755, 0, b"")
            elif stat.S_ISLNK(status.st_mode):
                entry = (name, _LINK, 0o755, 0, os.readlink(self._folder + name))
            else:
                raise unsafe(name, "is a device, a pipe or a socket")
            name, _, _, size, link = entry
            self._entries.append(entry)
            self._offsets.append(self._offsets[-1] + len(_extended(name, size, link)) + _BLOCK + size + -size % _BLOCK)
        check_links({name: link for name, kind, _, _, link in self._entries if kind == _LINK})
        self.size = self._offsets[-1] + 2 * _BLOCK

    def chunks(self, start: int, end: int) -> Iterator[bytes]:
        """Small files are joined, to spare system calls."""
        pieces: list[bytes] = []
        length = 0
        for piece in self._pieces(start, end):
            pieces.append(piece)
            length += len(piece)
            if length >= _CHUNK:
                yield b"".join(pieces)
                pieces, length = [], 0
        yield b"".join(pieces)

    def _pieces(self, at: int, end: int) -> Iterator[bytes]:
        index = bisect.bisect_right(self._offsets, at) - 1
        while at < end and index < len(self._entries):
            entry, offset = self._entries[index], self._offsets[index]
            header = _header(*entry)
            yield header[at - offset : end - offset]
            content, size = offset + len(header), entry[3]
            if size:
                yield from file_chunks(self._folder + entry[0], max(at - content, 0), min(end - content, size))
            index += 1
            stop = min(end, self._offsets[index])
            yield bytes(max(stop - max(at, content + size), 0))
            at = stop
        yield bytes(end - at)
