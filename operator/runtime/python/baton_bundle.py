"""Loads a script that came with the rest of its project."""

from __future__ import annotations

import binascii
import io
import os
import sys
import zlib

from baton_disk import new_folder, raise_if_full
from baton_errors import BatonError
from baton_frames import sha256
from baton_json import read_call_file
from baton_untar import unpack

TYPE_CHECKING = False
if TYPE_CHECKING:
    from types import ModuleType
    from typing import Any

_GZIP = 16 + zlib.MAX_WBITS


def _archive(call: dict[str, Any]) -> bytes:
    bundle = call["bundle"]
    if "file" in bundle:
        path = f"{new_folder()}/bundle.tar.gz"
        __import__("baton_transfer").Transfers(call["files"]["api"]).download(bundle["file"], path)
        with open(path, "rb") as file:
            data = file.read()
        os.remove(path)
    else:
        data = binascii.a2b_base64(read_call_file("bundle.b64"))
    if sha256(data).hexdigest() != bundle["sha256"]:
        raise BatonError("FileCorrupt", "The script's bundle does not have the SHA-256 that names it")
    return zlib.decompress(data, _GZIP)


def unpack_project(call: dict[str, Any]) -> str:
    folder = new_folder()
    try:
        unpack(io.BytesIO(_archive(call)).read, folder)
    except OSError as error:
        raise_if_full(error, "the script's code")
        raise
    return folder


def import_main(project: str, main: str, roots: list[str]) -> ModuleType:
    """Imports `main` under the name that its project knows it by. The author's machine loads it this way too."""
    path = os.path.normpath(f"{project}/{main}")
    folders = [os.path.normpath(f"{project}/{root}") for root in roots] or [os.path.dirname(path)]
    # After the runtime's own folder, so that `baton` is always this one.
    sys.path[1:1] = folders
    above = [each for each in folders if path.startswith(each + "/") and not os.path.exists(f"{each}/__init__.py")]
    home = max(above, key=len, default=os.path.dirname(path))
    name = os.path.splitext(os.path.relpath(path, home))[0].replace(".", "_").replace("/", ".")
    package, _, last = name.rpartition(".")
    if package:
        __import__(package if last == "__init__" else name)
        return sys.modules[package if last == "__init__" else name]
    # Not by `import`, which would find Python's own `select` or `site` in place of a script of that name.
    name = f"{name}_script" if name in sys.modules else name
    module = sys.modules[name] = type(sys)(name)
    module.__file__ = path
    with open(path, "rb") as file:
        code = compile(file.read(), path, "exec", dont_inherit=True)
    exec(code, vars(module))
    return module
