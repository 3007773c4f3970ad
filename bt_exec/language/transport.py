"""One HTTP POST, with a limit on its whole time and on its size. It follows no redirect."""

from __future__ import annotations

import http.client
import ipaddress
import threading
import urllib.error
import urllib.request
from collections.abc import Mapping
from concurrent.futures import Future
from dataclasses import dataclass
from urllib.parse import urlsplit

_LARGEST = 4_000_000  # bytes


@dataclass(frozen=True)
class Response:
    """Of any status."""

    status: int
    body: bytes
    retry_after: str


class Dropped(Exception):
    """The connection ended before the response did, so another try may well work."""


def post(url: str, body: bytes, headers: Mapping[str, str], timeout: float) -> Response:
    """It raises `TimeoutError`, `Dropped`, or another `OSError` if the server cannot be reached."""
    request, outcome = urllib.request.Request(url, body, dict(headers)), Future[Response]()

    def work() -> None:
        try:
            outcome.set_result(_exchange(request, timeout))
        except Exception as error:
            outcome.set_exception(error)

    # A socket's own timeout starts again with every byte, and some servers send blanks while the model thinks.
    threading.Thread(target=work, name="bt-exec chat", daemon=True).start()
    return outcome.result(timeout)


def _exchange(request: urllib.request.Request, timeout: float) -> Response:
    opener = urllib.request.OpenerDirector()  # with no handler of errors or of redirects
    for handler in (
        urllib.request.ProxyHandler({} if _is_local(request.full_url) else None),
        urllib.request.HTTPHandler(),
        urllib.request.HTTPSHandler(),
        urllib.request.UnknownHandler(),
    ):
        opener.add_handler(handler)
    try:
        with opener.open(request, timeout=timeout) as response:
            body = response.read(_LARGEST)
            if len(body) == _LARGEST:
                raise OSError(f"its response is over {_LARGEST // 10**6} MB long")
            if response.length:
                raise http.client.IncompleteRead(body)
            return Response(response.status, body, response.headers.get("Retry-After", ""))
    except urllib.error.URLError as error:
        raise error.reason if isinstance(error.reason, OSError) else OSError(error.reason) from None
    except (http.client.IncompleteRead, ConnectionError):
        raise Dropped("cut off its response") from None
    except http.client.HTTPException:
        raise OSError("what answers there does not speak HTTP") from None


def _is_local(url: str) -> bool:
    host = urlsplit(url).hostname or ""
    try:
        return ipaddress.ip_address(host).is_loopback
    except ValueError:
        return host == "localhost"
