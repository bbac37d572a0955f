"""Turns the names that the mappers sent into a list of URLs."""

import json
import os

from web import JSON, respond, url_of

names = []
for mapper in os.listdir("/dev/in"):
    with open(f"/dev/in/{mapper}", encoding="utf-8") as channel:
        names.append(channel.read())
respond(200, f"{json.dumps([url_of(name) for name in sorted(names) if name])}\n".encode(), JSON)
