"""A web server on the loopback address, which serves a folder by ranges and can be told to misbehave."""

import copy
import http.server
import re
import threading
import time
from contextlib import contextmanager
from urllib.parse import unquote, urlsplit


class Handler(http.server.BaseHTTPRequestHandler):
    protocol_version = "HTTP/1.1"
    disable_nagle_algorithm = True

    def do_GET(self):
        asked = re.fullmatch(r"bytes=(\d+)-(\d*)", self.headers.get("Range", ""))
        self.first = int(asked[1]) if asked else 0
        self.last = int(asked[2]) if asked and asked[2] else None
        self.body = self.rfile.read(int(self.headers.get("Content-Length", 0)))
        self.time = time.monotonic()
        self.is_partial = bool(asked)
        self.file = self.server.folder / unquote(urlsplit(self.path).path).lstrip("/")
        self.server.requests.append(copy.copy(self))  # this handler takes the connection's next request too
        if not self.server.rule(self):
            self.send_file()

    do_HEAD = do_POST = do_GET

    def send_file(self, *, cut_short=False):
        if not self.file.is_file():
            return self.send(404)
        if not self.is_partial:
            return self.send(200, self.file.read_bytes(), cut_short=cut_short)
        with self.file.open("rb") as file:
            file.seek(self.first)
            part = file.read(-1 if self.last is None else self.last + 1 - self.first)
        span = f"bytes {self.first}-{self.first + len(part) - 1}/{self.file.stat().st_size}"
        return self.send(206, part, {"Content-Range": span}, cut_short=cut_short)

    def send(self, status, body=b"", headers=None, *, cut_short=False):
        self.send_response(status)
        for name, value in {"Content-Length": len(body), **(headers or {})}.items():
            self.send_header(name, str(value))
        self.end_headers()
        if self.command != "HEAD":
            self.server.sent_bytes.append(len(body))
            self.wfile.write(body[: len(body) // 2] if cut_short else body)
        self.close_connection = cut_short
        return True

    def stall(self):
        self.server.has_stalled.set()
        self.server.is_closing.wait()
        self.close_connection = True
        return True

    def log_message(self, *_):
        pass


class Server(http.server.ThreadingHTTPServer):
    """`rule` takes each request first, and returns true if it has answered it. It serves as a proxy too."""

    request_queue_size = 64

    def __init__(self, folder):
        super().__init__(("127.0.0.1", 0), Handler)
        self.folder = folder
        self.address = f"http://127.0.0.1:{self.server_port}/"
        self.rule = lambda request: False
        self.requests = []
        self.sent_bytes = []
        self.has_stalled = threading.Event()
        self.is_closing = threading.Event()

    def handle_error(self, *_):
        """A client may hang up at any time."""


@contextmanager
def serving(folder):
    folder.mkdir(exist_ok=True)
    with Server(folder) as server:
        threading.Thread(target=server.serve_forever, args=(0.02,), daemon=True).start()
        try:
            yield server
        finally:
            server.is_closing.set()
            server.shutdown()
