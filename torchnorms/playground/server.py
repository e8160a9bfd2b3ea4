"""The page and its requests over HTTP, for this machine and the holder of the address alone."""

import functools
import json
import secrets
import socket
import threading
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from werkzeug import exceptions
from werkzeug.serving import WSGIRequestHandler, make_server
from werkzeug.wrappers import Request, Response

from torchnorms.explanation import report
from torchnorms.playground import answers
from torchnorms.playground.opening import Opening
from torchnorms.playground.worker import Task, Worker

MOST_BYTES = 100_000  # of a request
_WORK: dict[str, Any] = {"open": answers.opened, "play": answers.played, "export": answers.exported}
_WORK |= {"search": answers.searched, "stop": lambda *_: iter(())}
_TYPES = {".html": "text/html", ".css": "text/css", ".js": "text/javascript"}
_HEADERS = {
    "Content-Security-Policy": "default-src 'self'; img-src data:; frame-ancestors 'none'",
    "Referrer-Policy": "no-referrer",
    "Cache-Control": "no-store",
}


class _Handler(WSGIRequestHandler):
    disable_nagle_algorithm = True  # which would hold a short message back for 40 ms

    def log(self, *_: Any) -> None:
        """Each line would show the token."""


class Server:
    """It answers on threads of its own. The caller's does the `worker.work()`."""

    def __init__(self, opening: Opening, listener: socket.socket) -> None:
        self._opening, self.worker = opening, Worker()
        (host, port), self._token = listener.getsockname(), secrets.token_hex(16)
        self._hosts = f"{host}:{port}", f"localhost:{port}"
        self.address = f"http://{host}:{port}/{self._token}/"
        folders = Path(report.__file__).with_name("templates"), Path(__file__).with_name("page")
        self._files = {f.name: f for one in folders for f in one.iterdir() if f.suffix in _TYPES}
        application = Request.application(self._response)
        self._http = make_server(host, port, application, True, 1, _Handler, fd=listener.fileno())

    def __enter__(self) -> "Server":
        threading.Thread(target=self._http.serve_forever, args=[0.05], daemon=True).start()
        return self

    def __exit__(self, *_: object) -> None:
        self.worker.is_closed = True
        self._http.shutdown()

    def _response(self, request: Request) -> Response:
        token, slash, name = request.path[1:].partition("/")
        is_known = secrets.compare_digest(token.encode(), self._token.encode())
        if not (is_known and slash and request.headers.get("Host") in self._hosts):
            raise exceptions.Forbidden("Use the whole address that `torchnorms play` printed.")
        if file := self._files.get(name or "index.html"):
            return Response(file.read_bytes(), headers=_HEADERS, mimetype=_TYPES[file.suffix])
        if name not in _WORK:
            raise exceptions.NotFound
        request.max_content_length = MOST_BYTES
        if not isinstance(asked := request.get_json(), dict):
            raise exceptions.BadRequest("A request is a JSON object.")
        work = functools.partial(_WORK[name], self._opening, asked)
        lines = self._lines(Task(str(asked.get("page")), name, work))
        return Response(lines, headers=_HEADERS, mimetype="application/x-ndjson")

    def _lines(self, task: Task) -> Iterator[str]:
        self.worker.submit(task)
        message: dict[str, Any] = {}
        try:
            while "end" not in message:
                yield json.dumps(message := task.messages.get()) + "\n"
        finally:  # also when the page has been closed
            task.is_dropped = True
