"""A bad network between a client and a real server."""

import http.client
import threading
import time
from contextlib import closing, suppress
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from urllib.parse import urlsplit

# What can happen to a request. All but the first two strike once the server has applied it.
PASS = "pass"
REFUSE = "answer 503, and keep the request from the server"
DELAY = "reply a little late"
DROP = "hang up with no reply"
CUT_HEAD = "hang up in the middle of the headers"
CUT_BODY = "hang up in the middle of the body"
CUT_UNSIZED = "state no length, and hang up in the middle of the body"
SWALLOW = "say nothing until the client leaves"
STALL = "send part of the body, then nothing until the client leaves"

DELAY_SECONDS = 0.2


class Relay(ThreadingHTTPServer):
    """Gives each request the next of `faults`, and passes requests on when those have run out.

    `requests` counts the requests that it has seen. It serves as an HTTP proxy too, but sends
    everything to the one server, whatever host was asked for.
    """

    def __init__(self, server_url, faults=()):
        super().__init__(("127.0.0.1", 0), _Handler)
        self.target = urlsplit(server_url).netloc
        self.url = f"http://127.0.0.1:{self.server_port}"
        self.requests = 0
        self._faults = iter(faults)
        self._lock = threading.Lock()

    def next_fault(self):
        with self._lock:
            self.requests += 1
            return next(self._faults, PASS)

    def __enter__(self):
        threading.Thread(target=self.serve_forever, args=(0.05,), daemon=True).start()
        return self

    def __exit__(self, *error):
        self.shutdown()
        self.server_close()


class _Handler(BaseHTTPRequestHandler):
    def relay(self):
        request = self.rfile.read(int(self.headers.get("Content-Length", 0)))
        fault = self.server.next_fault()
        if fault == REFUSE:
            self.send_error(503)
            return
        head, body = self.forward(request, sized=fault != CUT_UNSIZED)
        if fault == DELAY:
            time.sleep(DELAY_SECONDS)
        with suppress(ConnectionError):
            self.wfile.write(_delivered(fault, head, body))
            if fault in (SWALLOW, STALL):
                self.rfile.read()

    def forward(self, request, sized):
        path = urlsplit(self.path)._replace(scheme="", netloc="").geturl()
        headers = {name: value for name, value in self.headers.items() if name.lower() != "host"}
        with closing(http.client.HTTPConnection(self.server.target, timeout=120)) as upstream:
            upstream.request(self.command, path, request, headers)
            reply = upstream.getresponse()
            body = reply.read()
        framing = ("content-length", "transfer-encoding", "connection")
        lines = [
            f"HTTP/1.1 {reply.status} {reply.reason}",
            *(f"{name}: {text}" for name, text in reply.getheaders() if name not in framing),
            *([f"Content-Length: {len(body)}"] if sized else []),
            "Connection: close",
        ]
        return "\r\n".join([*lines, "", ""]).encode("latin-1"), body

    do_GET = do_PUT = do_POST = do_PATCH = do_DELETE = relay

    def log_message(self, *arguments):
        pass


def _delivered(fault, head, body):
    if fault in (DROP, SWALLOW):
        return b""
    if fault == CUT_HEAD:
        return head[: head.index(b"\r\n") + 10]
    if fault in (CUT_BODY, CUT_UNSIZED, STALL):
        return head + body[:-3]  # a line that lacks only its last digits still looks like a point
    return head + body
