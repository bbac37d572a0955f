import os

out = open(os.environ.get("OUT", "/dev/output"), "w")  # noqa: SIM115 - left open on purpose
