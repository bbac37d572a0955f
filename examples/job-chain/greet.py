"""The second job: without X-Zerovm-Execute, what it prints is the client's response."""

import json
import os

print("Content-Type: application/json")
print()
print(json.dumps({"greeting": f"Hello {os.environ.get('GUEST', 'stranger')}!"}))
