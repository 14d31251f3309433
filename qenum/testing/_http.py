"""Just enough of an HTTP server for Ocean's client."""

import contextlib
import json
import threading
import zlib
from collections.abc import Callable
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from typing import Any, NamedTuple
from urllib import parse


class Request(NamedTuple):
    method: str
    path: list[str]
    query: dict[str, str]
    token: str | None
    body: Any


class Reply(NamedTuple):
    """An HTTP answer. ``kind`` names the media type, which the client insists on."""

    status: int
    body: Any
    kind: str | None = None


class Server:
    """Serves from a thread until closed. A reply of None drops the connection."""

    def __init__(self, respond: Callable[[Request], Reply | None]) -> None:
        handler = type("Handler", (_Handler,), {"respond": staticmethod(respond)})
        self._server = ThreadingHTTPServer(("127.0.0.1", 0), handler)
        self.url = f"http://127.0.0.1:{self._server.server_port}/"
        threading.Thread(target=self._server.serve_forever, args=(0.02,), daemon=True).start()

    def close(self) -> None:
        self._server.shutdown()
        self._server.server_close()


class _Handler(BaseHTTPRequestHandler):
    respond: Callable[[Request], Reply | None]

    def do_GET(self) -> None:
        url = parse.urlsplit(self.path)
        path = [parse.unquote(part) for part in url.path.split("/") if part]
        query, token = dict(parse.parse_qsl(url.query)), self.headers["X-Auth-Token"]
        reply = self.respond(Request(self.command, path, query, token, self._body()))
        if reply is None:
            return
        content = json.dumps(reply.body).encode()
        media_type = f"application/vnd.dwave.sapi.{reply.kind}+json; version=3.0.0"
        with contextlib.suppress(ConnectionError):  # The client may have been killed meanwhile.
            self.send_response(reply.status)
            self.send_header("Content-Type", media_type if reply.kind else "application/json")
            self.send_header("Content-Length", str(len(content)))
            self.end_headers()
            self.wfile.write(content)

    do_POST = do_DELETE = do_GET

    def log_message(self, format: str, *args: Any) -> None:
        """Stay quiet."""

    def _body(self) -> Any:
        data = self.rfile.read(int(self.headers["Content-Length"] or 0))
        if self.headers["Transfer-Encoding"] == "chunked":
            while size := int(self.rfile.readline(), 16):
                data += self.rfile.read(size + 2)[:size]
            self.rfile.readline()
        if self.headers["Content-Encoding"] == "deflate":
            data = zlib.decompress(data)
        return json.loads(data) if data else None
