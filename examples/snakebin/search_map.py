"""Runs once for each paste, and sends its name to the reducer if it holds the term."""

import os

with open("/dev/input", "rb") as paste:
    found = bytes.fromhex(os.environ["TERM_HEX"]) in paste.read()
if found:
    with open("/dev/out/reduce", "w", encoding="utf-8") as reducer:
        reducer.write(os.environ["LOCAL_PATH_INFO"].split("/", 3)[3])
