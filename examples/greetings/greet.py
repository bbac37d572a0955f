from __future__ import annotations

import getpass


def main(name: str | None) -> str:
    if name is None:
        name = getpass.getuser()
    if len(name) < 2:
        raise ValueError("Cannot greet a name with 1 or fewer characters.")
    return f"Hello {name}!"
