"""Serving the page while a run goes on. The run appends to a list, and the server's threads do the rest."""

from __future__ import annotations

import re
import socketserver
import threading
import time
from http import HTTPStatus
from http.server import BaseHTTPRequestHandler
from typing import Any

from bt_exec.trees.trace import Record
from bt_exec.trees.trace.writer import encode
from bt_exec.viewer.page import live_page

_BATCH = 2000
_LINGER = 2.0  # seconds that a page which is following gets to fetch the end
_RECORDS = re.compile(r"/records\?from=([0-9]{1,12})")


class LiveServer(socketserver.ThreadingTCPServer):
    """Read-only, on a free port of the loopback interface."""

    daemon_threads = True

    def __init__(self) -> None:
        super().__init__(("127.0.0.1", 0), _Handler)
        port = self.server_address[1]
        self.url = f"http://127.0.0.1:{port}/"
        self.hosts = (f"127.0.0.1:{port}", f"localhost:{port}")
        self.page = live_page().encode()
        self._records: list[Record] = []
        self._ended = False
        self._last_asked: float | None = None
        self._delivered = threading.Event()
        threading.Thread(target=self.serve_forever, args=(0.05,), name="bt-exec live page", daemon=True).start()

    def add(self, record: Record) -> None:
        self._records.append(record)

    def end(self) -> None:
        """There will be no more records."""
        self._ended = True

    def close(self) -> None:
        self.end()
        if self._last_asked is not None:
            self._delivered.wait(max(0.0, self._last_asked + _LINGER - time.monotonic()))
        self.shutdown()
        self.server_close()

    def batch(self, first: int) -> tuple[list[Record], bool]:
        """Records from number `first` on, and whether more may follow."""
        self._last_asked = time.monotonic()
        ended = self._ended
        records = self._records[first : first + _BATCH]
        return records, not ended or first + len(records) < len(self._records)

    def note_delivered(self) -> None:
        self._delivered.set()

    def handle_error(self, request: Any, client_address: Any) -> None:
        """A browser that has gone away is no news, and a traceback would tear the terminal view."""


class _Handler(BaseHTTPRequestHandler):
    server: LiveServer
    timeout = 10

    def do_GET(self) -> None:
        # Any web site can point a name of its own at 127.0.0.1, but the browser then sends that name.
        hosts = self.headers.get_all("Host", [])
        if len(hosts) != 1 or hosts[0].lower() not in self.server.hosts:
            self.send_error(HTTPStatus.FORBIDDEN, explain=f"Open {self.server.url}")
        elif self.path == "/":
            self._send("text/html", self.server.page)
        elif match := _RECORDS.fullmatch(self.path):
            records, more = self.server.batch(int(match[1]))
            self._send("application/json", encode({"records": records, "more": more}).encode())
            if not more:
                self.server.note_delivered()
        else:
            self.send_error(HTTPStatus.NOT_FOUND)

    def log_message(self, format: str, *args: Any) -> None:
        """The terminal belongs to the run."""

    def _send(self, media_type: str, body: bytes) -> None:
        self.send_response(HTTPStatus.OK)
        self.send_header("Content-Type", f"{media_type}; charset=utf-8")
        self.send_header("Content-Length", str(len(body)))
        self.send_header("Cache-Control", "no-store")
        self.send_header("X-Content-Type-Options", "nosniff")
        self.end_headers()
        self.wfile.write(body)
