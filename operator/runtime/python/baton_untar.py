"""Unpacks a tar stream that may be hostile. `tarfile` is several times slower, and safe only in recent Pythons."""

from __future__ import annotations

import os

from baton_errors import BatonError

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable, Iterator

    #: Gives that many bytes, or fewer at the end.
    Read = Callable[[int], bytes]

_BLOCK = 512
_CHUNK = 1 << 20
_LINKS_FOLLOWED = 40
_NEW_FILE = os.O_WRONLY | os.O_CREAT | os.O_EXCL


def unsafe(name: bytes, why: str) -> BatonError:
    return BatonError("FileUnsafe", f'"{name.decode(errors="replace")[:300]}" in a folder {why}')


def check_links(links: dict[bytes, bytes]) -> None:
    """Follows each link by name alone, through the others, since the folder will be unpacked somewhere else."""
    for name in links:
        here: list[bytes] = []
        ahead, followed = name.split(b"/")[::-1], 0
        while ahead and followed <= _LINKS_FOLLOWED:  # A circle leads nowhere.
            part = ahead.pop()
            target = links.get(b"/".join([*here, part]))
            if (part == b".." and not here) or (target and target.startswith(b"/")):
                raise unsafe(name, f"is a link that leads outside it, to {links[name].decode(errors='replace')}")
            if target is not None:
                ahead += target.split(b"/")[::-1]
                followed += 1
            elif part == b"..":
                here.pop()
            elif part not in (b"", b"."):
                here.append(part)


def _exactly(read: Read, size: int) -> bytes:
    data = read(size)
    if len(data) != size:
        raise ValueError("it is cut short")
    return data


def _number(field: bytes) -> int:
    return int.from_bytes(field[1:], "big") if field[0] == 0x80 else int(field.strip(b"\0 ") or b"0", 8)


def _pax_fields(data: bytes) -> Iterator[tuple[bytes, bytes]]:
    while data:
        length, _, rest = data.partition(b" ")
        if int(length) <= len(length):
            raise ValueError("an extended header is malformed")
        key, _, value = rest[: int(length) - len(length) - 2].partition(b"=")
        yield key, value
        data = data[int(length) :]


def _entries(read: Read) -> Iterator[tuple[bytes, bytes, int, int, bytes]]:
    """Each entry's kind, name, mode, size and link. The caller reads its content."""
    extended: dict[bytes, bytes] = {}
    while (header := _exactly(read, _BLOCK))[0] or any(header):
        if header[257:262] != b"ustar":
            raise ValueError("it is not a tar archive")
        kind, size = header[156:157], _number(header[124:136])
        if kind in b"xgLK":
            if not 0 <= size <= _CHUNK:
                raise ValueError("an extended header is too long")
            data = _exactly(read, size + -size % _BLOCK)[:size]
            if kind == b"x":
                extended.update(_pax_fields(data))
            elif kind != b"g":
                extended[b"path" if kind == b"L" else b"linkpath"] = data.rstrip(b"\0")
            continue
        name = header[:100].partition(b"\0")[0]
        if header[345] and not header[262]:
            name = header[345:500].partition(b"\0")[0] + b"/" + name
        link = extended.get(b"linkpath") or header[157:257].partition(b"\0")[0]
        yield kind, extended.get(b"path", name), _number(header[100:108]), int(extended.get(b"size", size)), link
        extended.clear()


def _write(read: Read, file: int, size: int) -> None:
    try:
        while size > 0:
            length = min(size, _CHUNK)
            size -= length
            data = memoryview(_exactly(read, length + -length % _BLOCK))[:length]
            while data:
                data = data[os.write(file, data) :]
    finally:
        os.close(file)


def _relative(name: bytes) -> bytes:
    parts = name.split(b"/")
    if name.startswith(b"/") or b".." in parts:
        raise unsafe(name, "has a name that leads outside it")
    return b"/".join([part for part in parts if part not in (b"", b".")])


def _unpack(read: Read, root: int) -> None:
    folders = {b""}
    # Links are made last, so nothing is ever written through one.
    links: dict[bytes, bytes] = {}

    def make_folder(path: bytes) -> None:
        if path not in folders:
            make_folder(path.rpartition(b"/")[0])
            os.mkdir(path, 0o755, dir_fd=root)
            folders.add(path)

    name = b""
    try:
        for kind, name, mode, size, link in _entries(read):
            path = _relative(name)
            make_folder(path if kind == b"5" else path.rpartition(b"/")[0])
            if kind in b"0\0":
                _write(read, os.open(path, _NEW_FILE, 0o755 if mode & 0o100 else 0o644, dir_fd=root), size)
            elif kind == b"2":
                links[path] = link
            elif kind == b"1":
                os.link(_relative(link), path, src_dir_fd=root, dst_dir_fd=root)
            elif kind != b"5":
                raise unsafe(name, "is a device, a pipe or the like")
        check_links(links)
        for name, link in links.items():
            os.symlink(link, name, dir_fd=root)
    except (FileExistsError, FileNotFoundError, PermissionError):
        raise unsafe(name, "clashes with another entry, is written through a link, or links to nothing") from None


def unpack(read: Read, folder: str) -> None:
    """`folder` is empty. After an error it holds only a part."""
    root = os.open(folder, os.O_RDONLY)
    try:
        _unpack(read, root)
    except (ValueError, RecursionError) as error:
        raise BatonError("FileCorrupt", f"A folder's archive cannot be read: {error}") from None
    finally:
        os.close(root)
