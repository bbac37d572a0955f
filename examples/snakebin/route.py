"""The first job of a request: answers from the store's listing, or hands over to a job that has the right devices."""

from __future__ import annotations

import os
import sqlite3
from urllib.parse import parse_qs

import jobs
from web import JSON, hand_over, respond, respond_with_page, url_of

ALPHABET = "abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ0123456789"
NAME_LENGTH = 10
LONGEST_TERM = 1000

listing = sqlite3.connect("/dev/input")


def is_stored(name: str) -> bool:
    return listing.execute("SELECT 1 FROM object WHERE name = ?", (name,)).fetchone() is not None


def save() -> None:
    if os.environ["BATON_BODY_BYTES"] == "0":
        return respond(400, b"There is nothing to save: the body is empty.\n")
    digest = int(os.environ["BATON_BODY_SHA256"], 16)
    name = "".join(ALPHABET[digest // len(ALPHABET) ** place % len(ALPHABET)] for place in range(NAME_LENGTH))
    if is_stored(name):
        return respond(200, f"{url_of(name)}\n".encode())
    return hand_over(jobs.save(name))


def search() -> None:
    # Latin-1 keeps the term's bytes as they were sent.
    query = os.environb[b"QUERY_STRING"].decode("latin-1")
    term = parse_qs(query, encoding="latin-1").get("q", [""])[0].encode("latin-1")
    if not 0 < len(term) <= LONGEST_TERM:
        return respond(400, f"Search for 1 to {LONGEST_TERM} bytes, as in /search?q=print\n".encode())
    if listing.execute("SELECT 1 FROM object").fetchone() is None:
        return respond(200, b"[]\n", JSON)
    return hand_over(*jobs.search(term))


def route(method: str, parts: list[str]) -> None:
    if method == "POST" and parts == ["execute"]:
        return respond(404, b"Post to /execute, without a slash after it.\n")
    if method == "POST" and len(parts) <= 1:
        return save()
    if method not in ("GET", "HEAD"):
        allowed = "GET, HEAD, POST" if len(parts) <= 1 else "GET, HEAD"
        return respond(405, f"This takes {allowed}.\n".encode(), "text/plain", f"Allow: {allowed}")
    if not parts:
        return respond_with_page()
    name, *rest = parts
    if parts == ["search"]:
        return search()
    if rest not in ([], ["execute"]) or not name.isalnum() or not is_stored(name):
        return respond(404, b"There is no such paste.\n")
    return hand_over(jobs.execute(name) if rest else jobs.show(name, "text/html" in os.environ.get("HTTP_ACCEPT", "")))


route(os.environ["REQUEST_METHOD"], [part for part in os.environ["BATON_APP_PATH"].split("/") if part])
