"""Runs as `python3 -u -c THIS DELIVERY`: takes in the call, then hands over to the runtime."""

import binascii
import os
import sys


def private_folder(*preferred: str) -> str:
    for parent in filter(None, (*preferred, os.environ.get("TMPDIR"), "/tmp", os.environ.get("HOME"), "/dev/shm")):
        # The dot keeps it from a script's `rm -rf /tmp/*`.
        folder = os.path.abspath(f"{parent}/.baton-{os.urandom(6).hex()}")
        try:
            os.mkdir(folder, 0o700)
        except OSError:
            continue
        return folder
    sys.exit("baton: none of $TMPDIR, /tmp, $HOME and /dev/shm is writable")


def call_line() -> bytearray:
    # Not sys.stdin, whose buffer would keep a call that was sent twice, and whose readline can miss a signal.
    data = bytearray()
    while chunk := os.read(0, 1 << 20):
        data += chunk
        end = data.find(b" .\n", -len(chunk) - 2)
        if end >= 0:
            return data[data.rfind(b"\n", 0, end) + 1 : end]
    sys.exit("baton: standard input ended before a call arrived")


def await_call(folder: str) -> int:
    """Gives the pod's standard input under another number, and leaves the script an empty one."""
    words = call_line().split()
    pod_input = os.dup(0)
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    for at in range(1, len(words), 2):
        path = f"{folder}/{words[at - 1].decode()}"
        os.makedirs(os.path.dirname(path), exist_ok=True)
        with open(path, "wb") as file:
            file.write(binascii.a2b_base64(words[at].strip(b"-")))
    os.environ["BATON_CALL"] = folder
    return pod_input


# Process 1 gets no default action for a signal. The public `signal` module is slow to import.
if os.getpid() == 1:
    __import__("_signal").signal(15, lambda *_: os._exit(143))
if not os.access(os.environ.get("HOME", ""), os.W_OK):
    os.environ["HOME"] = private_folder()
if os.getcwd() == "/":
    os.chdir(private_folder())
    # Modules that the image keeps in / can still be imported.
    sys.path.insert(1, "/")
# Loaded while there is nothing else to do.
for module in ("__future__", "gc", "select"):
    __import__(module)
attached = sys.argv.pop() == "attach"
pod_input = await_call(private_folder(os.environ.get("BATON_SCRATCH", ""))) if attached else None
sys.dont_write_bytecode = True
sys.path.insert(0, os.environ["BATON_CALL"])
__import__("baton_runtime").start(pod_input)
