"""Answers with a paste: as it was sent, or in the page."""

import os

from web import TEXT, respond, respond_with_page

with open("/dev/input", "rb") as paste:
    code = paste.read()
if "AS_PAGE" in os.environ:
    respond_with_page(code, os.environ["LOCAL_PATH_INFO"].split("/", 3)[3])
else:
    respond(200, code, TEXT, "Vary: Accept")
