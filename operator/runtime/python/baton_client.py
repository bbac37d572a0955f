"""The task API's client. Every request may be repeated, so it is, until an operator answers."""

from __future__ import annotations

import http.client
import os
import sys
import threading
import time
from urllib.parse import urlsplit

from baton_errors import BatonError, InvalidChain
from baton_json import decode, encode

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

_CONNECT_SECONDS = 5
_ANSWER_SECONDS = 45  # Longer than the operator holds any request.
_WARN_AFTER_SECONDS = 10
_GIVE_UP_SECONDS = 30 * 60
_LONGEST_PAUSE_SECONDS = 2

#: In a worker, that of the call under way. A client keeps the one that it was made with.
call_token: str | None = None


def _refusal(status: int, text: str) -> BatonError:
    fields = decode(text) if text.startswith("{") else {}
    kind = InvalidChain if status in (413, 422) else BatonError
    return kind(fields.get("reason", "TaskApiRefused"), fields.get("message", f"HTTP {status}: {text[:300]}"))


class Client:
    def __init__(self, url: str) -> None:
        self._url = urlsplit(url.rstrip("/"))
        self._thread = threading.local()
        self._call_token = call_token

    def _token(self) -> str:
        if self._call_token:
            return self._call_token
        # The kubelet replaces the token before it expires.
        with open(os.environ["BATON_TOKEN_FILE"], encoding="ascii") as file:
            return file.read().strip()

    def post_once(self, path: str, body: str | dict[str, object]) -> Any:
        """The answer, or else text that says what went wrong, if asking again may help."""
        data = (body if isinstance(body, str) else encode(body, "request")).encode(errors="backslashreplace")
        status, text = self._send(path, data)
        if status == http.HTTPStatus.OK:
            return decode(text)
        is_passing = status in (0, http.HTTPStatus.TOO_MANY_REQUESTS) or status >= http.HTTPStatus.INTERNAL_SERVER_ERROR
        if not is_passing or status == http.HTTPStatus.INSUFFICIENT_STORAGE:
            raise _refusal(status, text)
        return f"The task API at {self._url.geturl()} is not answering: {text[:300]}"

    def post(self, path: str, body: str | dict[str, object]) -> Any:
        failing_since, warned, delay = 0.0, False, 0.05
        while True:
            answer = self.post_once(path, body)
            if not isinstance(answer, str):
                return answer
            failing_since = failing_since or time.monotonic()
            if time.monotonic() - failing_since > _GIVE_UP_SECONDS:
                raise BatonError("TaskApiUnreachable", answer)
            if time.monotonic() - failing_since > _WARN_AFTER_SECONDS and not warned:
                sys.stderr.write(f"baton: {answer}; still trying\n")
                warned = True
            time.sleep(delay)
            delay = min(delay * 2, _LONGEST_PAUSE_SECONDS)

    def _connect(self) -> http.client.HTTPConnection:
        kind = http.client.HTTPSConnection if self._url.scheme == "https" else http.client.HTTPConnection
        return kind(self._url.netloc, timeout=_CONNECT_SECONDS)

    def _send(self, path: str, data: bytes) -> tuple[int, str]:
        """The status is 0 when there is no answer."""
        connection = self._thread.connection = getattr(self._thread, "connection", None) or self._connect()
        try:
            headers = {"Authorization": f"Bearer {self._token()}", "Content-Type": "application/json"}
            if connection.sock is None:
                connection.connect()
            connection.sock.settimeout(_ANSWER_SECONDS)
            connection.request("POST", f"{self._url.path}/v1/{path}", data, headers)
            response = connection.getresponse()
            return response.status, response.read().decode(errors="replace")
        except (OSError, http.client.HTTPException) as error:
            connection.close()
            return 0, repr(error)
