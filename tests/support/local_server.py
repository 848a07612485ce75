"""A web server on this computer, for the tests of downloads."""

import hashlib
from http.server import BaseHTTPRequestHandler, HTTPServer

CONTENT = b"the right bytes"


class LocalServer(HTTPServer):
    """Answers ``/good`` with `CONTENT`, ``/missing`` with 404, and all else with other bytes."""

    def __init__(self):
        super().__init__(("127.0.0.1", 0), _Handler)
        self.requested = []

    def entry(self, *paths):
        """A registry's entry for `CONTENT`, with these paths of the server as its addresses."""
        urls = [f"http://127.0.0.1:{self.server_port}{path}" for path in paths]
        return {"sha256": hashlib.sha256(CONTENT).hexdigest(), "urls": urls}


class _Handler(BaseHTTPRequestHandler):
    def do_GET(self):
        self.server.requested.append(self.path)
        self.send_response(404 if self.path == "/missing" else 200)
        self.end_headers()
        self.wfile.write(CONTENT if self.path == "/good" else b"something else")

    def log_message(self, *_):
        pass
