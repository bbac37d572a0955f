"""The first job: reads the query, then asks for a second job and passes it what it found."""

import json
import os
from urllib.parse import parse_qs

query = parse_qs(os.environ["QUERY_STRING"])
greet = {
    "name": "greet",
    "exec": {"path": "file://python3:python", "args": "greet.py", "env": {"GUEST": query.get("guest", [""])[0]}},
    # A chained job inherits nothing, so it names the bundle itself.
    "devices": [
        {"name": "image", "path": "swift://~/chain/job-chain.zapp"},
        {"name": "stdout", "content_type": "message/cgi"},
    ],
}
print("Content-Type: application/json")
print("X-Zerovm-Execute: 1.0")
print()
print(json.dumps([greet]))
