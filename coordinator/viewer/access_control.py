"""Admits only those who know the page's secret address, and no other site in their browser."""

import secrets
from collections.abc import Iterable
from typing import Any
from wsgiref.types import StartResponse, WSGIApplication, WSGIEnvironment

_HEADERS = [
    ("Content-Security-Policy", "default-src 'self'; img-src data:; frame-ancestors 'none'"),
    ("Referrer-Policy", "same-origin"),
    ("X-Content-Type-Options", "nosniff"),
    ("Cache-Control", "no-store"),
]


def guarded(application: WSGIApplication, token: str) -> WSGIApplication:
    """Wrap an application so that it gets only allowed requests, with the token removed."""

    def guard(environ: WSGIEnvironment, respond: StartResponse) -> Iterable[bytes]:
        def with_headers(status: str, headers: list[tuple[str, str]], *rest: Any) -> Any:
            return respond(status, headers + _HEADERS, *rest)

        given, slash, path = environ["PATH_INFO"][1:].partition("/")
        if objection := _objection(environ, given, token):
            with_headers("403 Forbidden", [("Content-Type", "text/plain")])
            return [objection.encode()]
        if not slash:
            with_headers("303 See Other", [("Location", f"/{token}/")])
            return []
        return application(environ | {"PATH_INFO": f"/{path}"}, with_headers)

    return guard


def _objection(environ: WSGIEnvironment, given: str, token: str) -> str | None:
    # Refuse other host names: a hostile site can point its own name here (DNS rebinding).
    host, port = environ.get("HTTP_HOST"), environ["SERVER_PORT"]
    if host not in (f"127.0.0.1:{port}", f"localhost:{port}"):
        return f"This page only answers at 127.0.0.1:{port}."
    if environ.get("HTTP_ORIGIN", f"http://{host}") != f"http://{host}":
        return "This page does not answer other sites."
    if not secrets.compare_digest(given.encode(), token.encode()):
        return "Open the whole address that peeropt has printed."
    return None
