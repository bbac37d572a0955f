"""What a Python service sees of Baton."""

from __future__ import annotations

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from baton_frames import Frames


class Task:
    def __init__(self, call: dict[str, Any], frames: Frames) -> None:
        self._frames = frames

    def display(self, html: str) -> None:
        self._frames.display(html)
