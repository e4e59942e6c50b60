"""Serves the page and its updates. It changes nothing, and answers only under its own name."""

import json
import socket
import socketserver
import sys
import time
from collections.abc import Callable
from http import HTTPStatus
from http.server import BaseHTTPRequestHandler
from typing import Any
from urllib.parse import parse_qs, urlsplit

from arcnc_net.daemon.support.interfaces import literal, refusal
from arcnc_net.study.watch.page import render_page
from arcnc_net.topology.model import Address

PATIENCE = 10.0  # seconds, with a browser that neither asks nor listens

Update = Callable[[str], dict[str, Any]]  # from the mark of the last update that the page has had


class PageServer(socketserver.ThreadingTCPServer):
    allow_reuse_address = daemon_threads = True

    def __init__(self, address: Address, update: Update) -> None:
        self.address_family = socket.AF_INET6 if ":" in address.host else socket.AF_INET
        try:
            super().__init__((address.host, address.port), _Handler)
        except OSError as error:
            raise refusal(f"cannot serve the page on {address}", error) from None
        self.update = update
        self.page = render_page().encode()
        self.asked = -PATIENCE  # when a page last asked for an update
        bound = literal(str(self.server_address[0]))
        self._on_loopback = bool(bound and bound.is_loopback)
        self._names = {"localhost", address.host.lower()}
        if not self._on_loopback:
            self._names |= {socket.gethostname().lower(), f"{socket.gethostname().lower()}.local"}

    def is_own(self, host_header: str) -> bool:
        """A site that points its own name at this address could else read the page (DNS rebinding)."""
        try:
            host = urlsplit(f"//{host_header}").hostname or ""
        except ValueError:
            return False
        address = literal(host)
        return host in self._names or bool(address and (address.is_loopback or not self._on_loopback))

    def handle_error(self, request: Any, client_address: Any) -> None:
        """A browser that goes away is no error."""
        if not isinstance(sys.exception(), OSError):
            super().handle_error(request, client_address)


class _Handler(BaseHTTPRequestHandler):
    server: PageServer
    timeout = PATIENCE

    def do_GET(self) -> None:
        path, _, query = self.path.partition("?")
        if not self.server.is_own(self.headers.get("Host", "")):
            self._answer(
                HTTPStatus.FORBIDDEN, "text/plain", b"Open the page by its IP address, or as localhost.\n"
            )
        elif path == "/":
            self._answer(HTTPStatus.OK, "text/html", self.server.page)
        elif path == "/update":
            self.server.asked = time.monotonic()
            update = self.server.update(parse_qs(query).get("since", [""])[0])
            self._answer(
                HTTPStatus.OK, "application/json", json.dumps(update, separators=(",", ":")).encode()
            )
        else:
            self._answer(HTTPStatus.NOT_FOUND, "text/plain", b"The page is at /\n")

    def log_message(self, *_: Any) -> None:
        """The terminal belongs to the run."""

    def _answer(self, status: HTTPStatus, kind: str, body: bytes) -> None:
        self.send_response(status)
        self.send_header("Content-Type", f"{kind}; charset=utf-8")
        self.send_header("Content-Length", str(len(body)))
        self.send_header("Cache-Control", "no-store")
        self.send_header("X-Content-Type-Options", "nosniff")
        self.send_header("X-Frame-Options", "DENY")
        self.end_headers()
        self.wfile.write(body)
