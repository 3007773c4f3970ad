"""A chat server on loopback, which gives its scripted responses in turn and keeps what it was sent."""

import contextlib
import json
import threading
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer


def says(content, finish="stop", **more):
    """A completion. Anything but text and None is written as JSON."""
    text = content if isinstance(content, str | None) else json.dumps(content)
    message = {"role": "assistant", "content": text, **more}
    return responds(200, {"choices": [{"message": message, "finish_reason": finish}]})


def goal(*atoms, question=None):
    return says({"goal": atoms, "question": question})


def responds(status, body="", missing=0, **headers):
    data = (body if isinstance(body, str) else json.dumps(body)).encode()

    def respond(handler):
        handler.send_response(status)
        for name, value in {"Content_Length": len(data) + missing, **headers}.items():
            handler.send_header(name.replace("_", "-"), str(value))
        handler.end_headers()
        handler.wfile.write(data)

    return respond


def drips(handler):
    """It never ends, yet no single read times out."""
    handler.send_response(200)
    handler.end_headers()
    with contextlib.suppress(OSError):
        while not handler.server.closed.wait(0.02):
            handler.wfile.write(b" ")


class Server(ThreadingHTTPServer):
    def __init__(self, *script):
        super().__init__(("127.0.0.1", 0), _Handler)
        self.script, self.requests, self.closed = list(script), [], threading.Event()
        self.url = f"http://127.0.0.1:{self.server_port}/v1"
        self.flags = ("--llm", self.url, "--llm-model", "tiny")
        threading.Thread(target=self.serve_forever, args=(0.01,), daemon=True).start()

    def close(self):
        self.closed.set()
        self.shutdown()
        self.server_close()


class _Handler(BaseHTTPRequestHandler):
    def do_POST(self):
        body = json.loads(self.rfile.read(int(self.headers["Content-Length"])))
        script, requests = self.server.script, self.server.requests
        requests.append({"path": self.path, "key": self.headers["Authorization"], **body})
        script[min(len(requests), len(script)) - 1](self)

    def log_message(self, *_):
        pass
