"""Fetches the packages that were installed for this pod's platform, and lets the script import them."""

from __future__ import annotations

import os
import site
import sys

from baton_disk import new_folder
from baton_errors import BatonError
from baton_transfer import Transfers

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

_ARCHITECTURES = {"x86_64": "amd64", "aarch64": "arm64"}


def _platform() -> str:
    machine = os.uname().machine
    try:
        os.confstr("CS_GNU_LIBC_VERSION")
        libc = ""
    except (OSError, ValueError):
        libc = "/musl"
    return f"{sys.platform}/{_ARCHITECTURES.get(machine, machine)}{libc}"


def _refuse_if_foreign(packages: dict[str, Any]) -> None:
    python, platform = f"{sys.version_info.major}.{sys.version_info.minor}", _platform()
    wanted = packages.get("python", python)
    if (wanted, packages["platform"]) != (python, platform):
        raise BatonError(
            "PackagesMismatch",
            f"The packages are for Python {wanted} on {packages['platform']}, and this pod has Python {python} on "
            f"{platform}. Submit or render again with --pod-python {python} --pod-platform {platform}",
        )


def _put_first(variable: str, folder: str) -> None:
    os.environ[variable] = os.pathsep.join(filter(None, (folder, os.environ.get(variable))))


def install(call: dict[str, Any]) -> None:
    _refuse_if_foreign(call["packages"])
    folder = new_folder() + "/packages"
    Transfers(call["files"]["api"]).download(call["packages"]["file"], folder)
    # After Baton's own modules, and before the image's packages.
    sys.path.insert(1, folder)
    site.addsitedir(folder)
    # For the programs that the script starts.
    _put_first("PYTHONPATH", folder)
    _put_first("PATH", folder + "/bin")
