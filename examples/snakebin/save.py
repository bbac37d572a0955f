"""Stores the request's body as a paste."""

import os
import sys

from web import TEXT, respond, url_of

with open("/dev/output", "wb") as paste:
    paste.write(sys.stdin.buffer.read())
url = url_of(os.environ["PASTE"])
respond(201, f"{url}\n".encode(), TEXT, f"Location: {url}")
