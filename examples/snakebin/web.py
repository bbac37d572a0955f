"""What Snakebin's jobs answer with: a response, the page, or the next job."""

from __future__ import annotations

import os
import sys

TEXT = "text/plain; charset=utf-8"
JSON = "application/json"
# Escaping can make a paste six times as long, and a response holds 700,000 bytes.
LONGEST_CODE_IN_PAGE = 100_000


def respond(status: int, body: bytes, content_type: str = TEXT, *headers: str) -> None:
    head = "\n".join([f"Status: {status}", f"Content-Type: {content_type}", *headers])
    sys.stdout.buffer.write(f"{head}\n\n".encode() + body)


def url_of(name: str) -> str:
    return f"{os.environ['BATON_APP_URL']}/{name}"


def respond_with_page(paste: bytes = b"", name: str = "") -> None:
    """A short paste is in the page. The page fetches a long one by its name."""
    from html import escape

    code, to_fetch = (paste.decode(errors="replace"), "") if len(paste) <= LONGEST_CODE_IN_PAGE else ("", name)
    nonce = os.urandom(16).hex()
    with open("/page.html", encoding="utf-8") as file:
        page = file.read()
    # The code goes in last, so that nothing in it is taken for a placeholder.
    before, after = page.replace("$NONCE", nonce).split("$CODE")
    before = before.replace("$FETCH", escape(to_fetch)).replace("$APP", escape(os.environ["BATON_APP_URL"]))
    page = before + escape(code) + after
    policy = (
        f"default-src 'none'; script-src 'nonce-{nonce}'; style-src 'nonce-{nonce}'; connect-src 'self'; "
        "img-src data:; base-uri 'none'; form-action 'none'; frame-ancestors 'none'"
    )
    respond(200, page.encode(), "text/html; charset=utf-8", f"Content-Security-Policy: {policy}", "Vary: Accept")


def hand_over(*groups: dict[str, object]) -> None:
    import json

    respond(200, json.dumps(groups).encode(), JSON, "X-Zerovm-Execute: 1.0")
