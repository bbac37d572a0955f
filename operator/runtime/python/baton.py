"""What a Python service sees of Baton: the module `baton`. docs/programming-guide.md shows it in use."""

from baton_child import Cause, Child, ChildFailed
from baton_errors import BatonError, InvalidChain, WaitTimeout
from baton_steps import Ref, Steps, expr, ref
from baton_task import Task

__all__ = [
    "BatonError",
    "Cause",
    "Child",
    "ChildFailed",
    "File",
    "InvalidChain",
    "Ref",
    "Steps",
    "Task",
    "WaitTimeout",
    "expr",
    "ref",
    "service",
]

TYPE_CHECKING = False
if TYPE_CHECKING:
    from baton_file import File
    from baton_hints import service
else:

    def __getattr__(name: str) -> object:
        """A script that uses neither does not wait for them to load."""
        if name in ("File", "service"):
            return getattr(__import__(f"baton_{name.lower()}"), name)
        raise AttributeError(f"module 'baton' has no attribute {name!r}")
