"""The jobs that a request is handed over to."""

from __future__ import annotations

from web import TEXT

STORE = "swift://~/snakebin-store"
BUNDLE = {"name": "image", "path": "swift://~/snakebin-app/snakebin.zapp"}
RESPONSE = {"name": "stdout", "content_type": "message/cgi"}


def _group(name: str, args: str, devices: list[dict[str, str]], **env: str) -> dict[str, object]:
    return {"name": name, "exec": {"path": "file://python3:python", "args": args, "env": env}, "devices": devices}


def save(name: str) -> dict[str, object]:
    """No job has read the request's body yet, so it reaches this one's stdin."""
    output = {"name": "output", "path": f"{STORE}/{name}", "content_type": TEXT}
    return _group("save", "save.py", [BUNDLE, RESPONSE, {"name": "stdin"}, output], PASTE=name)


def show(name: str, as_page: bool) -> dict[str, object]:
    paste = {"name": "input", "path": f"{STORE}/{name}"}
    return _group("show", "show.py", [BUNDLE, RESPONSE, paste], AS_PAGE="yes" if as_page else "")


def execute(name: str) -> dict[str, object]:
    """The paste gets no bundle and no other object, and its output is never parsed."""
    paste = {"name": "script", "path": f"{STORE}/{name}"}
    return _group("paste", "/dev/script", [paste, {"name": "stdout", "content_type": TEXT}, {"name": "stderr"}])


def search(term: bytes) -> list[dict[str, object]]:
    """One mapper for each paste, and one reducer for them all."""
    mapper = _group("map", "search_map.py", [BUNDLE, {"name": "input", "path": f"{STORE}/*"}], TERM_HEX=term.hex())
    return [{**mapper, "connect": ["reduce"]}, _group("reduce", "search_reduce.py", [BUNDLE, RESPONSE])]
