"""The SDK's errors, except ChildFailed, which is beside Child."""


class BatonError(Exception):
    """Its `reason` becomes the Task's `status.reason` if it is not caught."""

    def __init__(self, reason: str, message: str) -> None:
        super().__init__(message)
        self.reason = reason


class InvalidChain(BatonError):
    """The chain was refused, and nothing started."""


class WaitTimeout(BatonError):
    """`max_wait` has passed. The children go on."""
